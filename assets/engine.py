"""A whole build, as a command or Dagster's op runs it. Nothing here imports Dagster."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from ..report import files
from ..warehouse.building.alerts import announce_alerts, are_published, run_warning_checks
from ..warehouse.building.build import Build
from ..warehouse.building.checks import require_checks
from ..warehouse.building.failures import is_interrupt
from ..warehouse.building.publication import publish_sealed, seal_tables
from ..warehouse.building.request import Progress, Request
from ..warehouse.building.step import SourceStep
from ..warehouse.building.step_runner import run_step, run_steps
from ..warehouse.building.table_status import stale_tables
from ..warehouse.errors import TailhouseError
from ..warehouse.storage.integrity import DamagedDatabaseError
from ..warehouse.storage.record import is_published
from ..warehouse.workspace import Workspace
from .pipeline import open_build


def materialize(workspace: Workspace, request: Request, progress: Progress) -> bool:
    """Build and publish, or raise what went wrong first. Return False if nothing was new."""
    try:
        return _materialize(workspace, request, progress)
    except DamagedDatabaseError:
        return _materialize(workspace, request, progress)  # it was set aside, and is now restored


def _materialize(workspace: Workspace, request: Request, progress: Progress) -> bool:
    with open_build(workspace, request, progress) as build:
        _ = build.workers  # an unreachable scheduler fails the build before any work is done
        if is_new := request.run_id is not None or _has_news(build):
            run_steps(build)
            publish_with_report(build)
        else:
            require_checks(build, build.catalog.values())  # one may be new
            if not files.is_report_current(workspace):
                _or_warn(build, lambda: files.write_report(workspace))
        announce_alerts(build)
    return is_new


def _has_news(build: Build) -> bool:
    """Load the inputs, and tell whether the published file would change."""
    for step in build.pipeline:
        if isinstance(step, SourceStep):
            run_step(build, step)
    request, notice = build.request, build.progress.notice
    if request.full or not is_published(build.connection, build.workspace, notice):
        return True
    stale = stale_tables(build).keys()
    if stale & build.pipeline.daily_tables if request.daily else stale:
        return True
    return not are_published(build, run_warning_checks(build))


def publish_with_report(build: Build) -> None:
    """The report is drawn from the build database while that is copied, which waits on the disk."""
    workspace, blocks = build.workspace, seal_tables(build)
    with ThreadPoolExecutor(1) as beside:
        drawing = beside.submit(files.draw_report, workspace.build_database)
        publish_sealed(
            build, blocks, lambda: _or_warn(build, lambda: files.remove_reports(workspace))
        )
        _or_warn(build, lambda: files.write_drawn_report(workspace, drawing.result))


def _or_warn(build: Build, write: Callable[[], object]) -> None:
    """The report is never a reason for a build to fail."""
    try:
        write()
    except Exception as error:
        if is_interrupt(error):
            raise
        cause = str(error) if isinstance(error, TailhouseError) else repr(error)
        build.progress.notice(
            f"Warning: the report was not written; the warehouse is not affected. {cause}"
        )
