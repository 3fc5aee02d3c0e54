"""Linear algebra that gives the same bits on any number of cores."""

from contextlib import AbstractContextManager

from threadpoolctl import threadpool_limits


def one_thread() -> AbstractContextManager[object]:
    """BLAS splits a sum by thread, and at these sizes its threads also cost more than they save."""
    return threadpool_limits(limits=1, user_api="blas")
