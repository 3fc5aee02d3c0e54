"""Turns a step into Dagster assets, one for each of its public tables."""

import inspect
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import dagster as dg

from ..warehouse.building.build import Build
from ..warehouse.building.freshness import data_version
from ..warehouse.building.pipeline import Pipeline
from ..warehouse.building.step import Step
from ..warehouse.building.step_runner import run_step
from ..warehouse.catalog.tables import Table
from ..warehouse.digests import digest
from .asset_checks import check_results, check_specs, failed_check
from .asset_context import running
from .lineage import asset_key, hidden_steps
from .metadata import table_metadata


def table_assets(
    pipeline: Pipeline, step: Step, parents: Mapping[str, Sequence[str]]
) -> dg.AssetsDefinition:
    tables = [table for table in pipeline.outputs(step) if not table.is_internal]
    steps = [step, *hidden_steps(pipeline, step)]

    @dg.multi_asset(
        name=asset_key(tables[0].name).to_python_identifier(),
        specs=[table_spec(pipeline, table, parents[table.name], steps) for table in tables],
        check_specs=check_specs(pipeline.catalog, tables),
        required_resource_keys={"build"},
        can_subset=True,
    )
    def materialize(context: dg.AssetExecutionContext) -> Iterator[Any]:
        try:
            with running(context) as build:
                run_step(build, step)
                yield from table_events(context, build, tables, steps)
        except dg.Failure:
            yield from failed_check(context, tables)
            raise

    return materialize


def table_spec(
    pipeline: Pipeline, table: Table, parents: Sequence[str], steps: Sequence[Step] = ()
) -> dg.AssetSpec:
    """`steps` are those that make it: its own, then the hidden ones."""
    columns = [dg.TableColumn(each.name, each.type, each.description) for each in table.columns]
    return dg.AssetSpec(
        asset_key(table.name),
        deps=map(asset_key, parents),
        description=table.description,
        group_name=table.layer,
        code_version=digest(table.version, [pipeline.code_version(step) for step in steps]),
        kinds={"duckdb", "sql" if table.query else "python"},
        metadata={
            "dagster/column_schema": dg.TableSchema(columns),
            "dagster/code_references": _code_references(table, steps),
            "key": ", ".join(table.key),
        },
        skippable=True,
    )


def table_events(
    context: dg.AssetExecutionContext,
    build: Build,
    tables: Sequence[Table],
    steps: Sequence[Step] = (),
) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
    """The materializations and check results that the run asked for."""
    # A view computes nothing itself, so it speaks for the hidden steps behind it.
    counted = steps if tables[0].is_view else steps[:1]
    counts = [build.outcomes[step.name].series_computed for step in counted]
    known = [count for count in counts if count is not None]
    recomputed = {"series recomputed": max(known)} if known else {}
    for table in tables:
        if asset_key(table.name) in context.selected_asset_keys:
            yield dg.MaterializeResult(
                asset_key=asset_key(table.name),
                metadata=table_metadata(build.connection, table) | recomputed,
                data_version=dg.DataVersion(_data_version(build, table)),
            )
        yield from check_results(context, build, table)


def _data_version(build: Build, table: Table) -> str:
    is_record = build.catalog.reads_record([table.name])
    return f"build {build.start()}" if is_record else data_version(build, table.name)


def _code_references(table: Table, steps: Sequence[Step]) -> dg.MetadataValue:
    places = [(str(table.path), 1, "SQL")]
    for function in (step.function for step in steps if step.function):
        places.append(
            (inspect.getfile(function), function.__code__.co_firstlineno, function.__name__)
        )
    with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
        references = [
            dg.LocalFileCodeReference(file_path=path, line_number=line, label=label)
            for path, line, label in places
        ]
        return dg.CodeReferencesMetadataValue(code_references=[*references])
