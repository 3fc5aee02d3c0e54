"""The report: drawn once the warehouse is published, and never a reason for a build to fail."""

from collections.abc import Iterator

import dagster as dg

from .asset_context import running
from .finalize import write_report_or_warn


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
