"""What local and remote workers share: each keeps a job, and is sent only tasks."""

import pickle
import uuid
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import Any, TypeAlias

AnyJob: TypeAlias = Callable[[Any], Any]
"""Maps a task to its result."""

_installed_jobs: dict[str, AnyJob] = {}
"""In a worker: each run's job, which holds the model and arrives once, by its id."""


@dataclass(frozen=True)
class WorkerPool:
    """Workers that have the job `job_id`, and can run `slots` tasks at once.

    `wait_for` returns the result of a submitted task, once there is one.
    """

    executor: Executor
    job_id: str
    slots: int
    wait_for: Callable[[Future[Any]], Any]

    def submit(self, task: object) -> Future[Any]:
        """Return the future result of calling the job with this task, on any worker."""
        return self.executor.submit(_call_job, self.job_id, task)


def new_job_id() -> str:
    """Return a name for a job that no other run on the same workers will have."""
    return uuid.uuid4().hex


def install_job(job_id: str, pickled_job: bytes) -> None:
    """In a worker: keep the job for the tasks that follow."""
    _installed_jobs[job_id] = pickle.loads(pickled_job)


def uninstall_job(job_id: str) -> None:
    """In a worker: forget the job, if it was ever installed."""
    _installed_jobs.pop(job_id, None)


def _call_job(job_id: str, task: object) -> Any:
    """In a worker: return the result of one task."""
    job = _installed_jobs[job_id]
    return job(task)
