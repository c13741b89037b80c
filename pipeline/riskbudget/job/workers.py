"""Runs tasks in this process, in local processes or on a Dask cluster, and gives their results in order."""

import multiprocessing
import os
import pickle
import signal
import threading
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from riskbudget.errors import RiskBudgetError
from riskbudget.version import __version__

Task = TypeVar("Task")
Result = TypeVar("Result")

CONNECT_SECONDS = 10
WORKER_WAIT_SECONDS = 60

_installed: dict[str, Callable[[Any], Any]] = {}
"""In a worker: each run's job, which holds the model and arrives once."""


def cores() -> int:
    return (
        len(os.sched_getaffinity(0))
        if hasattr(os, "sched_getaffinity")
        else os.cpu_count() or 1
    )


def run_tasks(
    job: Callable[[Task], Result],
    tasks: Sequence[Task],
    workers: int,
    scheduler: str | None,
) -> Generator[Result, None, None]:
    """Few tasks are under way at a time, so memory does not grow with their number."""
    if not scheduler and min(workers, len(tasks)) < 2:
        yield from map(job, tasks)
        return
    token = uuid.uuid4().hex
    pool = (
        _cluster(scheduler, token, job)
        if scheduler
        else _processes(min(workers, len(tasks)), token, job)
    )
    with pool as (executor, slots, wait):
        running: deque[Future[Result]] = deque()
        for task in tasks:
            running.append(executor.submit(_call, token, task))
            if len(running) > 2 * slots:
                yield wait(running.popleft())
        while running:
            yield wait(running.popleft())


def _call(token: str, task: object) -> Any:
    return _installed[token](task)


Pool = tuple[Executor, int, Callable[[Future[Any]], Any]]


@contextmanager
def _processes(count: int, token: str, job: Callable[[Any], Any]) -> Iterator[Pool]:
    # A forked child hangs once its parent has used polars.
    context = multiprocessing.get_context("spawn")
    # As an argument of the initialiser, a large job would make the workers start one after another.
    parcels, parcel = context.Queue(), pickle.dumps(job)
    parcels.cancel_join_thread()
    for _ in range(count):
        parcels.put(parcel)
    executor = ProcessPoolExecutor(count, context, _start_process, (token, parcels))
    try:
        yield executor, count, Future.result
    except BrokenProcessPool as error:
        raise RiskBudgetError(
            "A worker process died, perhaps for want of memory. Try fewer --workers."
        ) from error
    finally:
        executor.shutdown(cancel_futures=True)
        parcels.close()


def _start_process(token: str, parcels: Any) -> None:
    def die_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=die_with_parent, daemon=True).start()
    _installed[token] = pickle.loads(parcels.get())


@contextmanager
def _cluster(address: str, token: str, job: Callable[[Any], Any]) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError as error:
        raise RiskBudgetError(
            "--scheduler needs Dask. Install riskbudget with its extra: riskbudget[dask]."
        ) from error

    class Install(distributed.WorkerPlugin):  # type: ignore[misc]
        """The scheduler hands this to every worker, and to any that joins or restarts later."""

        def __init__(self) -> None:
            self.parcel = pickle.dumps(job)

        def setup(self, worker: object) -> None:
            _install(token, self.parcel, version)

        def teardown(self, worker: object) -> None:
            _uninstall(token)

    def wait(future: Future[Any]) -> Any:
        while True:
            with suppress(TimeoutError):
                return future.result(CONNECT_SECONDS)
            if client.status != "running":
                raise RiskBudgetError(f"The Dask scheduler at {address} has gone away.")
            client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)

    version = __version__
    try:
        client = distributed.Client(
            address, timeout=CONNECT_SECONDS, set_as_default=False
        )
    except (OSError, ValueError, RuntimeError) as error:
        raise RiskBudgetError(
            f"Cannot reach the Dask scheduler at {address}: {error}\n  Check the address, or leave --scheduler out."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
            client.register_plugin(Install(), name=token)
            yield client.get_executor(pure=False), sum(client.nthreads().values()), wait
        except RiskBudgetError:
            raise
        except Exception as error:
            raise RiskBudgetError(
                f"The Dask cluster at {address} failed: {type(error).__name__}: {error}"
            ) from error
        finally:
            with suppress(Exception):
                client.unregister_worker_plugin(token)


def _install(token: str, parcel: bytes, version: str) -> None:
    if version != __version__:
        raise RiskBudgetError(
            f"A Dask worker has riskbudget {__version__}, and this run {version}. Install one version everywhere."
        )
    _installed[token] = pickle.loads(parcel)


def _uninstall(token: str) -> None:
    _installed.pop(token, None)
