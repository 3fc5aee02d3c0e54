"""Linear algebra that gives the same bits on any number of cores."""

from contextlib import AbstractContextManager

from threadpoolctl import threadpool_limits


def one_thread() -> AbstractContextManager[object]:
    """A context that limits BLAS to one thread.

    BLAS splits a sum by thread, which changes its last bits. At these sizes one thread is also
    faster.
    """
    return threadpool_limits(limits=1, user_api="blas")
