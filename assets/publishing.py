"""The assets that close a build: the record, the published file, and the report."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import dagster as dg

from ..warehouse.building.build import Build
from ..warehouse.building.pipeline import Pipeline
from ..warehouse.building.publication import publish_tables
from .asset_checks import check_specs, failed_check
from .asset_context import running
from .finalize import write_report_or_warn
from .lineage import RECORDS, REPORT, WAREHOUSE, asset_key
from .table_assets import table_events, table_spec


def publishing_assets(
    pipeline: Pipeline, parents: Mapping[str, Sequence[str]]
) -> dg.AssetsDefinition:
    records = [pipeline.catalog[name] for name in RECORDS]
    warehouse = dg.AssetSpec(
        WAREHOUSE,
        deps=map(asset_key, parents[WAREHOUSE]),
        description="warehouse.duckdb: the read-only file for SQL clients and BI tools.",
        group_name="publish",
        kinds={"duckdb"},
        code_version="1",
        skippable=True,
    )

    @dg.multi_asset(
        name=WAREHOUSE,
        specs=[*(table_spec(pipeline, table, parents[table.name]) for table in records), warehouse],
        check_specs=check_specs(pipeline.catalog, records),
        required_resource_keys={"build"},
        can_subset=True,
    )
    def publish(context: dg.AssetExecutionContext) -> Iterator[Any]:
        try:
            with running(context) as build:
                if not build.is_published:
                    publish_tables(build)
                yield from table_events(context, build, records)
                if warehouse.key in context.selected_asset_keys:
                    yield _file_result(build, warehouse.key, build.workspace.published)
        except dg.Failure:
            yield from failed_check(context, records)
            raise

    return publish


@dg.asset(
    name=REPORT,
    deps=[WAREHOUSE],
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
            yield _file_result(build, context.asset_key, path)


def _file_result(build: Build, key: dg.AssetKey, path: Path) -> dg.MaterializeResult:
    size = round(path.stat().st_size / 1e6, 1)
    return dg.MaterializeResult(
        asset_key=key,
        metadata={"path": dg.MetadataValue.path(path), "megabytes": size},
        data_version=dg.DataVersion(f"build {build.start()}"),
    )
