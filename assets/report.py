"""The report: drawn once the warehouse is published, and never a reason for a build to fail."""

from collections.abc import Iterator
from pathlib import Path

import dagster as dg

from ..report import write_report
from ..warehouse.errors import TailhouseError
from .build import Build
from .failures import is_interrupt
from .running import running


@dg.asset(
    deps=["warehouse"],
    description="report.html: the next period's risk and every chart, in one offline file.",
    group_name="publish",
    kinds={"plotly"},
    code_version="1",
    required_resource_keys={"build"},
    output_required=False,
)
def report(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult]:
    with running(context) as build:
        if path := write_report_or_warn(build):
            size = round(path.stat().st_size / 1e6, 1)
            yield dg.MaterializeResult(
                metadata={"path": dg.MetadataValue.path(path), "megabytes": size}
            )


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
