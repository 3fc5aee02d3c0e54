"""Turns a step into Dagster assets, one for each of its tables, with their checks."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dagster as dg

from ..warehouse.catalog import Table
from ..warehouse.checks import CheckFailedError, blocking_checks, warning_messages
from ..warehouse.duck import scalar
from ..warehouse.errors import TailhouseError
from .build import Build
from .runner import run_step
from .step import Step

_SHOWN_WARNINGS = 10


def table_assets(step: Step) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name=step.name,
        specs=[_asset_spec(step, table) for table in step.outputs],
        check_specs=[spec for table in step.outputs for spec in _check_specs(table)],
        required_resource_keys={"build"},
        can_subset=True,
    )
    def materialize(context: dg.AssetExecutionContext) -> Iterator[Any]:
        build: Build = context.resources.build
        selected_checks = context.selected_asset_check_keys
        with running(build, step.name):
            try:
                run_step(build, step)
            except CheckFailedError as error:
                key = dg.AssetCheckKey(dg.AssetKey(error.table), error.check)
                build.failure = error
                if key in selected_checks:
                    yield _check_result(key, [str(error)], dg.AssetCheckSeverity.ERROR)
                raise
            for table in step.outputs:
                if dg.AssetKey(table.name) in context.selected_asset_keys:
                    yield dg.MaterializeResult(
                        asset_key=table.name, metadata=_metadata(build, table)
                    )
                yield from _check_results(build, table, selected_checks)

    return materialize


@contextmanager
def running(build: Build, name: str) -> Iterator[None]:
    """Report the step, remember its failure, and show a user's mistake without a traceback."""
    build.progress.step(name)
    try:
        yield
    except TailhouseError as error:
        build.failure = build.failure or error
        raise dg.Failure(str(error), allow_retries=False) from None
    except BaseException as error:
        build.failure = build.failure or error
        raise


def _asset_spec(step: Step, table: Table) -> dg.AssetSpec:
    columns = [dg.TableColumn(each.name, each.type, each.description) for each in table.columns]
    return dg.AssetSpec(
        table.name,
        deps=step.reads,
        description=table.description,
        group_name=table.layer,
        code_version=step.code_version,
        kinds={"duckdb", "sql" if table.query else "python"},
        metadata={"dagster/column_schema": dg.TableSchema(columns), "key": ", ".join(table.key)},
        skippable=True,
    )


def _check_specs(table: Table) -> list[dg.AssetCheckSpec]:
    warnings = [check for check in table.checks if not check.is_blocking]
    return [
        dg.AssetCheckSpec(
            check.name, asset=table.name, description=check.description, blocking=check.is_blocking
        )
        for check in blocking_checks(table) + warnings
    ]


def _check_results(build: Build, table: Table, selected: Any) -> Iterator[dg.AssetCheckResult]:
    # Rows that fail a blocking check are never stored, so those have passed by now.
    for check in blocking_checks(table):
        if (key := dg.AssetCheckKey(dg.AssetKey(table.name), check.name)) in selected:
            yield _check_result(key, [], dg.AssetCheckSeverity.ERROR)
    for check in table.checks:
        key = dg.AssetCheckKey(dg.AssetKey(table.name), check.name)
        if key in selected and not check.is_blocking:
            messages = _abridged(warning_messages(build.connection, check), table)
            for message in messages:
                build.progress.notice(message)
            yield _check_result(key, messages, dg.AssetCheckSeverity.WARN)


def _abridged(messages: list[str], table: Table) -> list[str]:
    if (more := len(messages) - _SHOWN_WARNINGS) <= 0:
        return messages
    return [*messages[:_SHOWN_WARNINGS], f"... and {more} more like these; see {table.name}."]


def _check_result(
    key: dg.AssetCheckKey, problems: list[str], severity: dg.AssetCheckSeverity
) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        asset_key=key.asset_key,
        check_name=key.name,
        passed=not problems,
        severity=severity,
        metadata={"problems": dg.MetadataValue.json(problems)} if problems else {},
    )


def _metadata(build: Build, table: Table) -> dict[str, Any]:
    count = scalar(build.connection, table.count_query or f"select count(*) from {table.name}")
    return {"dagster/row_count": int(count or 0)}
