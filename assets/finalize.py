"""How a build ends: it publishes, and then draws the report."""

from pathlib import Path

from ..report.files import is_report_current, write_report
from ..warehouse.building.build import Build
from ..warehouse.building.failures import is_interrupt
from ..warehouse.building.table_status import write_table_status
from ..warehouse.errors import TailhouseError


def publish_tables(build: Build) -> None:
    write_table_status(build)
    build.publish()


def refresh_report(build: Build) -> None:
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
