"""Runs tasks in this process, in local processes or on a Dask cluster.

A job is a function that holds what all tasks share, such as the risk model. It goes to
each worker once, and is then called there with one small task after another.
"""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager
from typing import TypeVar

from riskbudget.errors import RiskBudgetError
from riskbudget.job.workers.local import local_pool
from riskbudget.job.workers.pool import AnyJob, WorkerPool

Task = TypeVar("Task")
Result = TypeVar("Result")

_TASKS_AHEAD_PER_SLOT = 2
"""Few tasks are under way at a time, so memory does not grow with their number."""


def cores() -> int:
    """Return the number of processor cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_tasks(
    job: Callable[[Task], Result],
    tasks: Sequence[Task],
    workers: int,
    scheduler: str | None,
) -> Generator[Result, None, None]:
    """Yield `job(task)` for each task, in the order of the tasks.

    They run on the Dask cluster at the address `scheduler`, if there is one, and else
    in up to `workers` processes. If one process is enough, it is this one.
    """
    process_count = min(workers, len(tasks))
    if scheduler:
        with _cluster_pool(job, scheduler) as pool:
            yield from _results_in_order(pool, tasks)
    elif process_count > 1:
        with local_pool(job, process_count) as pool:
            yield from _results_in_order(pool, tasks)
    else:
        yield from map(job, tasks)


def _results_in_order(pool: WorkerPool, tasks: Sequence[Task]) -> Iterator[Result]:
    """Yield each task's result, while the next few tasks are under way."""
    under_way: deque[Future[Result]] = deque()
    for task in tasks:
        under_way.append(pool.submit(task))
        if len(under_way) > _TASKS_AHEAD_PER_SLOT * pool.slots:
            yield pool.wait_for(under_way.popleft())
    while under_way:
        yield pool.wait_for(under_way.popleft())


def _cluster_pool(job: AnyJob, address: str) -> AbstractContextManager[WorkerPool]:
    """Return the workers of a Dask cluster. Dask is an extra, imported only here."""
    try:
        from riskbudget.job.workers.cluster import cluster_pool
    except ImportError as error:
        raise RiskBudgetError(
            "--scheduler needs Dask. "
            "Install riskbudget with its extra: riskbudget[dask]."
        ) from error
    return cluster_pool(job, address)
