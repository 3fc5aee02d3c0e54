"""Runs the per-series work in parallel, with a bounded amount in flight."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


class Workers(Protocol):
    @property
    def count(self) -> int: ...

    def submit(self, function: Callable[[Any], Any], task: Any) -> Any: ...

    def result(self, future: Any) -> Any: ...


class _LocalWorkers:
    def __init__(self, pool: Executor, count: int) -> None:
        self._pool = pool
        self.count = count

    def submit(self, function: Callable[[Any], Any], task: Any) -> Any:
        return self._pool.submit(function, task)

    def result(self, future: Any) -> Any:
        return future.result()


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_workers(scheduler: str | None) -> Iterator[Workers]:
    if scheduler:
        from .cluster import open_cluster

        with open_cluster(scheduler) as cluster:
            yield cluster
        return
    pool = ThreadPoolExecutor(core_count())
    try:
        yield _LocalWorkers(pool, core_count())
    finally:
        pool.shutdown(cancel_futures=True)


def map_in_order(
    workers: Workers, function: Callable[[Task], Result], tasks: Iterable[Task]
) -> Iterator[Result]:
    """Tasks are drawn only as results are taken, so a slow writer holds the workers back."""
    in_flight: deque[Any] = deque()
    limit = 3 * workers.count
    for task in tasks:
        in_flight.append(workers.submit(function, task))
        if len(in_flight) >= limit:
            yield workers.result(in_flight.popleft())
    while in_flight:
        yield workers.result(in_flight.popleft())
