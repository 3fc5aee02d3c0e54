"""Sends the per-series work to a Dask cluster. Workers return arrays; only the build writes."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import TailhouseError

_CONNECT_SECONDS = 3
_FIRST_WORKER_SECONDS = 10
# A lost worker's tasks move to the others. With none left, allow this long for one to come back.
_NO_WORKER_SECONDS = 60


class Cluster:
    """The workers of one Dask scheduler."""

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address

    @property
    def count(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def submit(self, function: Callable[[Any], Any], task: Any) -> Any:
        with self._explaining():
            return self._client.submit(function, task, pure=False)

    def result(self, future: Any) -> Any:
        deadline = time.monotonic() + _NO_WORKER_SECONDS
        with self._explaining():
            while time.monotonic() < deadline:
                try:
                    return future.result(timeout=5)
                except TimeoutError:
                    if self._client.nthreads():
                        deadline = time.monotonic() + _NO_WORKER_SECONDS
        raise TailhouseError(f"The Dask scheduler at {self._address} has no workers left.")

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError, FutureCancelledError

        try:
            yield
        except KilledWorker as error:
            raise TailhouseError(
                f"Workers at {self._address} keep dying on one series; they may lack memory."
            ) from error
        except (FutureCancelledError, ClosedClientError, OSError) as error:
            raise TailhouseError(f"Lost the Dask scheduler at {self._address}: {error}") from error
        except ImportError as error:
            raise TailhouseError(
                f"A Dask worker lacks Tailhouse or a dependency: {error}"
            ) from error


@contextmanager
def open_cluster(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError as error:
        raise TailhouseError(
            'A scheduler needs the cluster extra: in the checkout, pip install ".[cluster]"'
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TailhouseError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Start one with "
            "`dask scheduler`, or leave the address out to build on this machine."
        ) from error
    try:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError as error:
            raise TailhouseError(f"The Dask scheduler at {address} has no workers.") from error
        yield Cluster(client, address)
    finally:
        client.close()
