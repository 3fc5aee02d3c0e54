"""Publishes a build with its report, which is never a reason for the build to fail."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ..report.files import (
    draw_report,
    is_report_current,
    remove_reports,
    write_drawn_report,
    write_report,
)
from ..warehouse.building.build import Build
from ..warehouse.building.failures import is_interrupt
from ..warehouse.building.publication import publish_sealed, seal_tables
from ..warehouse.errors import TailhouseError


def publish_with_report(build: Build) -> Path | None:
    """The report is drawn from the build database while that is copied, which waits on the disk."""
    blocks = seal_tables(build)
    with ThreadPoolExecutor(1) as beside:
        drawing = beside.submit(draw_report, build.workspace.build_database)
        publish_sealed(
            build, blocks, lambda: _or_warn(build, lambda: remove_reports(build.workspace))
        )
        return _or_warn(build, lambda: write_drawn_report(build.workspace, drawing.result))


def refresh_report(build: Build) -> None:
    """Draw it again if it shows an earlier build."""
    if not is_report_current(build.workspace):
        write_report_or_warn(build)


def write_report_or_warn(build: Build) -> Path | None:
    return _or_warn(build, lambda: write_report(build.workspace))


def _or_warn(build: Build, write: Callable[[], Path | None]) -> Path | None:
    try:
        return write()
    except Exception as error:
        if is_interrupt(error):
            raise
        cause = str(error) if isinstance(error, TailhouseError) else repr(error)
        build.progress.notice(
            f"Warning: the report was not written; the warehouse is not affected. {cause}"
        )
        return None
