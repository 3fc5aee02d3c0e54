"""The assets that close a build: the record, and the published file."""

from collections.abc import Iterator

import dagster as dg

from ..warehouse.access.readers import attach_read_only
from ..warehouse.catalog.tables import catalog
from .asset_context import running
from .finalize import publish_tables
from .metadata import table_metadata
from .pipeline import pipeline
from .table_assets import table_spec

_TABLES = [table for step in pipeline() for table in step.tables]
_RECORDS = {
    "builds": ["prices", "price_files"],
    "published_forecasts": ["latest_risk"],
    "internal_fingerprints": [],
    "table_status": ["internal_fingerprints"],
    "warehouse_info": [],
}
_WAREHOUSE = dg.AssetSpec(
    "warehouse",
    deps=[*_TABLES, *_RECORDS],
    description="warehouse.duckdb: the read-only file for SQL clients and BI tools.",
    group_name="publish",
    kinds={"duckdb"},
    code_version="1",
    skippable=True,
)


@dg.multi_asset(
    name="warehouse",
    specs=[
        *(
            table_spec(catalog()[name], deps, catalog()[name].version)
            for name, deps in _RECORDS.items()
        ),
        _WAREHOUSE,
    ],
    required_resource_keys={"build"},
    can_subset=True,
)
def publishing_assets(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult]:
    with running(context) as build:
        path = build.workspace.published
        # Asked for a record alone, leave publishing to the last asset of the run.
        is_wanted = _WAREHOUSE.key in context.selected_asset_keys
        if is_wanted:
            publish_tables(build)
        with attach_read_only(path) if is_wanted else build.connection.cursor() as connection:
            for name in _RECORDS:
                if dg.AssetKey(name) in context.selected_asset_keys:
                    metadata = table_metadata(connection, catalog()[name])
                    yield dg.MaterializeResult(asset_key=name, metadata=metadata)
        if is_wanted:
            metadata = {"path": str(path), "megabytes": round(path.stat().st_size / 1e6, 1)}
            yield dg.MaterializeResult(asset_key=_WAREHOUSE.key, metadata=metadata)
