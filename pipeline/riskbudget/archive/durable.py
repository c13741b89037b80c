"""Writes that are on the disk, and not only in its cache, by the time they return."""

import os
from contextlib import suppress
from pathlib import Path

_NEXT_VERSION = ".next"


def write_durably(path: Path, data: bytes) -> None:
    """Write a file, and any folders above it, and wait for the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def replace_durably(path: Path, data: bytes) -> None:
    """Replace a file so that a crash leaves the old one or the new one, whole.

    The files of a folder share one temporary name, so the caller must hold its lock.
    """
    next_version = path.parent / _NEXT_VERSION
    write_durably(next_version, data)
    next_version.replace(path)
    sync_folder(path.parent)


def sync_folder(path: Path) -> None:
    """Make the names in a folder survive a power cut, where the system can."""
    with suppress(PermissionError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
