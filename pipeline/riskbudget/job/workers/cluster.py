"""Workers on a Dask cluster. Importing this file needs the extra riskbudget[dask]."""

import pickle
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import distributed

from riskbudget.errors import RiskBudgetError
from riskbudget.job.workers.pool import (
    AnyJob,
    WorkerPool,
    install_job,
    new_job_id,
    uninstall_job,
)
from riskbudget.version import __version__

CONNECT_SECONDS = 10
"""Bounds the wait for the scheduler, and the time between checks that it is there."""

WORKER_WAIT_SECONDS = 60
"""Bounds the time for which the cluster may have no worker at all."""


@contextmanager
def cluster_pool(job: AnyJob, address: str) -> Iterator[WorkerPool]:
    """Yield the cluster's workers with the job installed, and remove it after."""
    job_id = new_job_id()
    with _connect(address) as client:
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
            client.register_plugin(_JobInstaller(job_id, job), name=job_id)
            yield WorkerPool(
                executor=client.get_executor(pure=False),
                job_id=job_id,
                slots=sum(client.nthreads().values()),
                wait_for=partial(_wait_for_result, client, address),
            )
        except RiskBudgetError:
            raise
        except Exception as error:
            raise RiskBudgetError(
                f"The Dask cluster at {address} failed: {type(error).__name__}: {error}"
            ) from error
        finally:
            with suppress(Exception):
                client.unregister_worker_plugin(job_id)


def _connect(address: str) -> distributed.Client:
    try:
        return distributed.Client(
            address, timeout=CONNECT_SECONDS, set_as_default=False
        )
    except (OSError, ValueError, RuntimeError) as error:
        raise RiskBudgetError(
            f"Cannot reach the Dask scheduler at {address}: {error}\n"
            "  Check the address, or leave --scheduler out."
        ) from error


def _wait_for_result(
    client: distributed.Client, address: str, future: Future[Any]
) -> Any:
    """Return a task's result, however long it takes, while the cluster is alive."""
    while True:
        with suppress(TimeoutError):
            return future.result(timeout=CONNECT_SECONDS)
        if client.status != "running":
            raise RiskBudgetError(f"The Dask scheduler at {address} has gone away.")
        client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)


class _JobInstaller(distributed.WorkerPlugin):  # type: ignore[misc]
    """Carries a job to every worker, and to any that joins or restarts later."""

    def __init__(self, job_id: str, job: AnyJob) -> None:
        self._job_id = job_id
        self._pickled_job = pickle.dumps(job)
        self._client_version = __version__

    def setup(self, worker: object) -> None:
        """In a worker: install the job, unless its riskbudget is another version."""
        if self._client_version != __version__:
            raise RiskBudgetError(
                f"A Dask worker has riskbudget {__version__}, "
                f"and this run {self._client_version}. Install one version everywhere."
            )
        install_job(self._job_id, self._pickled_job)

    def teardown(self, worker: object) -> None:
        """In a worker: remove the job."""
        uninstall_job(self._job_id)
