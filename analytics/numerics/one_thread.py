"""Linear algebra that gives the same bits on any number of cores."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

_LOCK = threading.Lock()
_LIMITS: list[threadpool_limits] = []


@contextmanager
def one_thread() -> Iterator[None]:
    """A context that limits BLAS to one thread, until the last thread leaves it.

    BLAS splits a sum by thread, which changes its last bits. At these sizes one thread is also
    faster.
    """
    with _LOCK:
        _LIMITS.append(threadpool_limits(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _LOCK:
            _LIMITS.pop().restore_original_limits()
