"""Draws the report once a build has published. It is never a reason for the build to fail."""

from pathlib import Path

from ..report.files import is_report_current, write_report
from ..warehouse.building.build import Build
from ..warehouse.building.failures import is_interrupt
from ..warehouse.errors import TailhouseError


def refresh_report(build: Build) -> None:
    """Draw it again if it shows an earlier build."""
    if not is_report_current(build.workspace):
        write_report_or_warn(build)


def write_report_or_warn(build: Build) -> Path | None:
    try:
        return write_report(build.workspace)
    except Exception as error:
        if is_interrupt(error):
            raise
        cause = str(error) if isinstance(error, TailhouseError) else repr(error)
        build.progress.notice(
            f"Warning: the report was not written; the warehouse is not affected. {cause}"
        )
        return None
