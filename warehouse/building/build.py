"""One build's hold on a workspace: the lock, the settings, the private database and the record."""

import datetime
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from typing import NamedTuple

import duckdb
import filelock

from ..access.readers import attach_read_only, displaced_names
from ..catalog.user_tables import workspace_catalog
from ..duck import Connection
from ..errors import TailhouseError
from ..settings import Settings, read_settings
from ..storage import record
from ..storage.database import is_damaged, open_build_database
from ..storage.fingerprints import Fingerprints
from ..storage.integrity import DamagedDatabaseError, is_damage
from ..storage.migrations import require_known_format, stored_format
from ..storage.recovery import Survey, recover, survey
from ..workspace import Workspace
from .failures import is_interrupt, plain_failure
from .passed_checks import PassedChecks
from .pipeline import Pipeline
from .request import Progress, Request
from .step import Step
from .workers import Workers, open_workers, process_pool_if_worthwhile


class StepOutcome(NamedTuple):
    """What a step did in this build."""

    has_changed: bool
    series_computed: int | None = None  # None unless the step works symbol by symbol
    seconds: float = 0.0


class Build:
    """The state of one build, which its steps share. `open_build` makes one."""

    def __init__(
        self,
        workspace: Workspace,
        request: Request,
        progress: Progress,
        settings: Settings,
        pipeline: Pipeline,
    ) -> None:
        self.workspace = workspace
        self.request = request
        self.progress = progress
        self.settings = settings
        self.pipeline = pipeline
        self.catalog = pipeline.catalog
        self.opened_at = datetime.datetime.now()
        self.failure: BaseException | None = None
        self.is_published = False
        self.outcomes: dict[str, StepOutcome] = {}  # of the steps run so far
        self._processes: Workers | None = None
        self._build_id: int | None = None
        self._connection: Connection | None = None
        self._resources = ExitStack()

    @property
    def connection(self) -> Connection:
        if self._connection is None:
            self._connection = open_build_database(
                self.workspace, self.catalog, self.progress.notice
            )
            record.settle_publication(self._connection, self.workspace)
        return self._connection

    @cached_property
    def fingerprints(self) -> Fingerprints:
        return Fingerprints(self.connection)

    @cached_property
    def passed_checks(self) -> PassedChecks:
        return PassedChecks(self.connection, self.catalog, self.settings)

    @cached_property
    def workers(self) -> Workers:
        address = self.request.scheduler or self.settings.scheduler
        return self._resources.enter_context(open_workers(address))

    def processes_for(self, task_count: int) -> Workers:
        """Processes, once a step has had enough tasks to start them; until then `workers`."""
        if self._processes is None or self._processes is self.workers:
            pool = process_pool_if_worthwhile(self.workers, task_count)
            self._processes = self._resources.enter_context(pool)
        return self._processes

    def start(self) -> int:
        """Enter this build in the record, once."""
        if self._build_id is None:
            paths, run_id = self.request.paths, self.request.run_id
            self._build_id = record.record_start(self.connection, self.settings, paths, run_id)
        return self._build_id

    def recover(self, state: Survey) -> None:
        """Bring the build database up to all that any copy holds, or raise. It must be closed."""
        try:
            recover(
                self.workspace,
                state,
                self.catalog,
                self.progress.notice,
                offered=self.request.paths,
                accepts_loss=self.request.accepts_loss,
            )
        except (OSError, duckdb.Error) as error:
            raise plain_failure(error, self.workspace) from None

    def fail(self, error: BaseException) -> BaseException:
        """Record the build's first failure, and return it in the words that a user should see."""
        if self.failure is not None:
            return self.failure
        self.failure = plain_failure(error, self.workspace)
        if self._connection and is_interrupt(error):
            self._connection.interrupt()  # the query may still be running
        self._forget_reads()  # a rollback may have undone some of what they hold
        may_be_damage = isinstance(error, duckdb.Error | DamagedDatabaseError) or is_damage(error)
        if may_be_damage and not is_interrupt(error):
            self.disconnect()
            if is_damaged(self.workspace):
                self.failure = DamagedDatabaseError(self.workspace.build_database)
                try:
                    self.recover(survey(self.workspace, thoroughly=True))
                except TailhouseError as refusal:
                    self.failure = refusal
                return self.failure
        if not self.is_published:
            outcome = "interrupted" if is_interrupt(error) else "failed"
            with suppress(duckdb.Error, OSError, TailhouseError):  # the disk may be full
                record.record_end(self.connection, self.start(), outcome, str(self.failure) or None)
        return self.failure

    def close(self) -> None:
        self.disconnect()
        self._resources.close()

    def disconnect(self) -> None:
        self._forget_reads()
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.close()

    def _forget_reads(self) -> None:
        for name in ("fingerprints", "passed_checks"):
            vars(self).pop(name, None)


@contextmanager
def open_build(
    workspace: Workspace,
    request: Request,
    progress: Progress,
    *,
    python_steps: Iterable[Step],
    model_names: Collection[str],
) -> Iterator[Build]:
    """Lock the workspace, and read its settings and SQL. A failure inside enters the record."""
    if not workspace.private.is_dir():
        require_known_format(workspace.published, stored_format(workspace.published))
        workspace.create()
    with _locked(workspace, progress):
        # First, since a workspace of a newer format is refused as it is, whatever its settings.
        state = survey(workspace, thoroughly=request.accepts_loss)
        workspace.create()
        settings = read_settings(workspace.settings_file, model_names)
        pipeline = Pipeline(workspace_catalog(workspace, settings), python_steps)
        build = Build(workspace, request, progress, settings, pipeline)
        build.recover(state)
        _announce_taken_names(build)
        try:
            yield build
        except (Exception, KeyboardInterrupt) as error:
            failure = build.fail(error)
            raise failure from failure.__cause__
        finally:
            build.close()


def _announce_taken_names(build: Build) -> None:
    """Until the published file has moved ours aside, and so as a rule once."""
    names, published = set(build.catalog.displaced), build.workspace.published
    with suppress(TailhouseError, duckdb.Error):  # there may be none yet
        if names:
            with attach_read_only(published) as connection:
                names -= displaced_names(connection)
    for name in sorted(names):
        build.progress.notice(
            f"Tailhouse has a table {name} too. Yours keeps that name, and Tailhouse's is "
            f"{build.catalog.ours(name).name}, which its own queries and commands read."
        )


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
