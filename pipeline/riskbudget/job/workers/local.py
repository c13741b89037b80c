"""Workers that are processes on this machine."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

from riskbudget.errors import RiskBudgetError
from riskbudget.job.workers.pool import AnyJob, WorkerPool, install_job, new_job_id


@contextmanager
def local_pool(job: AnyJob, process_count: int) -> Iterator[WorkerPool]:
    """Yield new processes that each have the job, and end them afterwards."""
    job_id = new_job_id()
    # A forked child hangs once its parent has used polars.
    context = multiprocessing.get_context("spawn")
    # As an argument of the initialiser, a large job would make the workers start one
    # after another. So each takes its copy from a queue.
    job_queue = context.Queue()
    # A copy that no worker took must not keep this process from ending.
    job_queue.cancel_join_thread()
    pickled_job = pickle.dumps(job)
    for _ in range(process_count):
        job_queue.put(pickled_job)
    executor = ProcessPoolExecutor(
        max_workers=process_count,
        mp_context=context,
        initializer=_start_worker,
        initargs=(job_id, job_queue),
    )
    try:
        yield WorkerPool(executor, job_id, slots=process_count, wait_for=Future.result)
    except BrokenProcessPool as error:
        raise RiskBudgetError(
            "A worker process died, perhaps for want of memory. Try fewer --workers."
        ) from error
    finally:
        executor.shutdown(cancel_futures=True)
        job_queue.close()


def _start_worker(job_id: str, job_queue: "multiprocessing.Queue[bytes]") -> None:
    """In a new process: leave Ctrl-C to the parent, and take a copy of the job."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_when_parent_ends, daemon=True).start()
    install_job(job_id, job_queue.get())


def _exit_when_parent_ends() -> None:
    """Wait for the parent to end, so that one that is killed leaves no workers."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
