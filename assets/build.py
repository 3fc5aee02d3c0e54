"""One build's hold on a workspace: the lock, the settings and the private database."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import filelock

from ..analytics.registry import MODELS
from ..warehouse.database import open_build_database
from ..warehouse.duck import Connection
from ..warehouse.publish import publish
from ..warehouse.settings import read_settings
from ..warehouse.workspace import Workspace


@dataclass(frozen=True)
class Request:
    """What the command line asks for, beyond the settings."""

    paths: Sequence[Path] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)  # how to read those paths
    full: bool = False
    scheduler: str | None = None


class Progress:
    """Where a build says how it is going. The command line shows it; this base says nothing."""

    def step(self, name: str, done: int = 0, total: int = 0) -> None:
        """A step has begun, or has finished `done` of its `total` symbols."""

    def notice(self, message: str) -> None:
        """Something the user should read."""


class Build:
    def __init__(self, workspace: Workspace, request: Request, progress: Progress) -> None:
        self.workspace = workspace
        self.request = request
        self.progress = progress
        self.settings = read_settings(workspace.settings_file, MODELS)
        self.failure: BaseException | None = None
        self._connection: Connection | None = None

    @property
    def connection(self) -> Connection:
        if self._connection is None:
            self._connection = open_build_database(self.workspace)
        return self._connection

    def publish(self) -> None:
        # Without the checkpoint, the copy would lack the rows that are still in the log.
        self.connection.execute("checkpoint")
        self.close()
        publish(self.workspace)

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.close()


@contextmanager
def open_build(workspace: Workspace, request: Request, progress: Progress) -> Iterator[Build]:
    workspace.create()
    lock = filelock.FileLock(workspace.lock_file)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        progress.notice(f"Another build is running in {workspace.home}; waiting for it to finish.")
        lock.acquire()
    try:
        build = Build(workspace, request, progress)
        try:
            yield build
        finally:
            build.close()
    finally:
        lock.release()
