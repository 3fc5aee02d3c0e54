"""Turns a step into Dagster assets, one for each of its tables, with their checks."""

from collections.abc import Iterator, Sequence, Set
from typing import Any

import dagster as dg

from ..warehouse.building.build import Build
from ..warehouse.building.checks import (
    CheckFailedError,
    blocking_checks,
    warning_checks,
    warning_messages,
)
from ..warehouse.building.step import Step
from ..warehouse.building.step_runner import run_step
from ..warehouse.catalog.tables import Check, Table
from .asset_context import running
from .metadata import table_metadata


def table_assets(step: Step) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name=step.name,
        specs=[table_spec(table, step.reads, step.code_version) for table in step.outputs],
        check_specs=[spec for table in step.outputs for spec in _check_specs(table)],
        required_resource_keys={"build"},
        can_subset=True,
    )
    def materialize(context: dg.AssetExecutionContext) -> Iterator[Any]:
        selected_checks = context.selected_asset_check_keys
        try:
            with running(context) as build:
                run_step(build, step)
                for table in step.outputs:
                    if dg.AssetKey(table.name) in context.selected_asset_keys:
                        metadata = table_metadata(build.connection, table)
                        yield dg.MaterializeResult(asset_key=table.name, metadata=metadata)
                    yield from _check_results(build, table, selected_checks)
        except dg.Failure:
            error = context.resources.build.failure
            if (
                isinstance(error, CheckFailedError)
                and _key(error.table, error.check) in selected_checks
            ):
                yield _check_result(error.table, error.check, [str(error)])
            raise

    return materialize


def table_spec(table: Table, deps: Sequence[str], code_version: str) -> dg.AssetSpec:
    columns = [dg.TableColumn(each.name, each.type, each.description) for each in table.columns]
    return dg.AssetSpec(
        table.name,
        deps=deps,
        description=table.description,
        group_name=table.layer,
        code_version=code_version,
        kinds={"duckdb", "sql" if table.query else "python"},
        metadata={"dagster/column_schema": dg.TableSchema(columns), "key": ", ".join(table.key)},
        skippable=True,
    )


def _check_specs(table: Table) -> list[dg.AssetCheckSpec]:
    return [
        dg.AssetCheckSpec(
            check.name, asset=table.name, description=check.description, blocking=check.is_blocking
        )
        for check in blocking_checks(table) + warning_checks(table)
    ]


def _check_results(
    build: Build, table: Table, selected: Set[dg.AssetCheckKey]
) -> Iterator[dg.AssetCheckResult]:
    for check in blocking_checks(table) + warning_checks(table):
        if _key(table, check) in selected:
            # Rows that fail a blocking check are never stored, so those have passed by now.
            problems = (
                []
                if check.is_blocking
                else warning_messages(build.connection, build.settings, table, check)
            )
            for problem in problems:
                build.progress.notice(f"Warning: {problem}")
            yield _check_result(table, check, problems)


def _key(table: Table, check: Check) -> dg.AssetCheckKey:
    return dg.AssetCheckKey(dg.AssetKey(table.name), check.name)


def _check_result(table: Table, check: Check, problems: list[str]) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        asset_key=table.name,
        check_name=check.name,
        passed=not problems,
        severity=dg.AssetCheckSeverity.ERROR if check.is_blocking else dg.AssetCheckSeverity.WARN,
        metadata={"problems": dg.MetadataValue.json(problems)} if problems else {},
    )
