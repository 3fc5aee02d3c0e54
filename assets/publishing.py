"""The last asset of the tables: the published file."""

import dagster as dg

from .build import Build
from .pipeline import pipeline
from .table_assets import running


@dg.asset(
    deps=[table for step in pipeline() for table in step.tables],
    group_name="publish",
    kinds={"duckdb"},
    required_resource_keys={"build"},
)
def warehouse(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
    """warehouse.duckdb, the read-only file for SQL clients and BI tools, replaced atomically."""
    build: Build = context.resources.build
    with running(build, "warehouse"):
        build.publish()
    return dg.MaterializeResult(metadata={"path": str(build.workspace.published)})
