"""A build from the command line."""

from ..warehouse.building.build import Build, Progress, Request, open_build
from ..warehouse.building.checks import warning_checks, warning_messages
from ..warehouse.building.step import SourceStep
from ..warehouse.building.step_runner import run_step
from ..warehouse.building.table_status import stale_tables
from ..warehouse.storage.integrity import DamagedDatabaseError
from ..warehouse.storage.record import is_published
from ..warehouse.workspace import Workspace
from .finalize import refresh_report
from .pipeline import daily_tables, pipeline


def materialize(workspace: Workspace, request: Request, progress: Progress) -> bool:
    """Build and publish, or raise what went wrong first. Return False if nothing was new."""
    try:
        return _materialize(workspace, request, progress)
    except DamagedDatabaseError:
        return _materialize(workspace, request, progress)  # it was set aside, and is now restored


def _materialize(workspace: Workspace, request: Request, progress: Progress) -> bool:
    with open_build(workspace, request, progress) as build:
        _ = build.workers  # an unreachable scheduler fails the build before any work is done
        # Loading comes first since a Dagster run takes seconds even when it finds nothing to do.
        for step in pipeline():
            if isinstance(step, SourceStep):
                progress.step(step.name)
                run_step(build, step)
        if _has_work(build):
            from .run_job import run_assets

            run_assets(build)
            return True
        _repeat_warnings(build)
        refresh_report(build)
        return False


def _has_work(build: Build) -> bool:
    if build.request.full or not is_published(build.connection, build.workspace):
        return True
    return any(name in daily_tables() or not build.request.daily for name in stale_tables(build))


def _repeat_warnings(build: Build) -> None:
    for table in (table for step in pipeline() for table in step.outputs):
        for check in warning_checks(table):
            for message in warning_messages(build.connection, build.settings, table, check):
                build.progress.notice(f"Warning: {message}")
