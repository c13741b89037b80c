"""Holds matrix products to one thread, since their last digits depend on the count."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController


def one_blas_thread() -> AbstractContextManager[object]:
    """Return a context in which BLAS has one thread, in the whole process."""
    limit: AbstractContextManager[object] = _libraries().limit(
        limits=1, user_api="blas"
    )
    return limit


@cache
def _libraries() -> ThreadpoolController:
    # Loaded first, so that SciPy's own copy of BLAS is among those held.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()
