"""The lock that makes processes take turns in a folder."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from riskbudget.archive.layout import LOCK

log = logging.getLogger("riskbudget")


@contextmanager
def locked(folder: Path, activity: str) -> Iterator[None]:
    """Hold the folder's lock, after waiting for any other `activity` in it to finish.

    The system releases the lock of a process that dies.
    """
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        log.info("Waiting for another %s to finish in %s", activity, folder)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
