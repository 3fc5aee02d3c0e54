"""One build's hold on a workspace: the lock, the settings, the private database and the record."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import filelock

from ...analytics.models.registry import MODELS
from ..duck import Connection
from ..errors import TailhouseError
from ..settings import read_settings
from ..storage import record
from ..storage.database import is_damaged, open_build_database, set_aside_damaged
from ..storage.integrity import DamagedDatabaseError
from ..storage.migrations import refuse_newer_format
from ..storage.publish import publish
from ..workspace import Workspace
from .failures import is_interrupt, plain_failure
from .workers import Workers, open_workers


@dataclass(frozen=True)
class Request:
    """What the command line asks for, beyond the settings."""

    paths: Sequence[Path] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)  # how to read those paths
    full: bool = False
    daily: bool = False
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
        self.is_published = False
        self.steps_run: set[str] = set()
        self.assets_done: set[str] = set()
        self._build_id: int | None = None
        self._connection: Connection | None = None
        self._resources = ExitStack()

    @property
    def connection(self) -> Connection:
        if self._connection is None:
            self._connection = open_build_database(self.workspace, self.progress.notice)
            record.settle_publication(self._connection, self.workspace)
        return self._connection

    @cached_property
    def workers(self) -> Workers:
        address = self.request.scheduler or self.settings.scheduler
        return self._resources.enter_context(open_workers(address))

    def start(self, run_id: str | None = None) -> int:
        """Enter this build in the record, once."""
        if self._build_id is None:
            paths = self.request.paths
            self._build_id = record.record_start(self.connection, self.settings, paths, run_id)
        return self._build_id

    def publish(self) -> None:
        record.record_publication(self.connection, self.workspace, self.start(), self.request.paths)
        # Without the checkpoint, the copy would lack the rows that are still in the log.
        self.connection.execute("checkpoint")
        self._disconnect()
        publish(self.workspace)
        self.is_published = True
        record.confirm_publication(self.workspace)

    def fail(self, error: BaseException) -> BaseException:
        """Record the build's first failure, and return it in the words that a user should see."""
        if self.failure is not None:
            return self.failure
        self.failure = plain_failure(error, self.workspace)
        if not is_interrupt(error) and isinstance(error, duckdb.Error | DamagedDatabaseError):
            self._disconnect()
            if is_damaged(self.workspace):
                set_aside_damaged(self.workspace)
                self.failure = DamagedDatabaseError(self.workspace.build_database)
                return self.failure
        if not self.is_published:
            outcome = "interrupted" if is_interrupt(error) else "failed"
            with suppress(duckdb.Error, OSError, TailhouseError):  # the disk may be full
                record.record_end(self.connection, self.start(), outcome, str(self.failure) or None)
        return self.failure

    def close(self) -> None:
        self._disconnect()
        self._resources.close()

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.close()


@contextmanager
def open_build(workspace: Workspace, request: Request, progress: Progress) -> Iterator[Build]:
    refuse_newer_format(workspace.published)
    workspace.create()
    with _locked(workspace, progress):
        refuse_newer_format(workspace.build_database)  # before its settings, which may be newer too
        build = Build(workspace, request, progress)
        try:
            yield build
        except (Exception, KeyboardInterrupt) as error:
            failure = build.fail(error)
            raise failure from failure.__cause__
        finally:
            build.close()


@contextmanager
def _locked(workspace: Workspace, progress: Progress) -> Iterator[None]:
    lock = filelock.FileLock(workspace.lock_file)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        progress.notice(f"Another build is running in {workspace.home}; waiting for it to finish.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
