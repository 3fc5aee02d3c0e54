"""The catalog's checks as Dagster's. A result is reported only for a check that the engine ran."""

from collections.abc import Iterator, Sequence

import dagster as dg

from ..warehouse.building.build import Build
from ..warehouse.building.checks import CheckFailedError, require_check, warning_messages
from ..warehouse.building.step_runner import run_upstream
from ..warehouse.catalog.catalog import Catalog
from ..warehouse.catalog.parsing import parse
from ..warehouse.catalog.tables import Check, Table
from .lineage import asset_key


def check_specs(catalog: Catalog, tables: Sequence[Table]) -> list[dg.AssetCheckSpec]:
    return [
        dg.AssetCheckSpec(
            key.name, asset=key.asset_key, description=check.description, blocking=check.is_blocking
        )
        for table in tables
        for key, _, check in _shown_checks(catalog, table)
    ]


def check_results(
    context: dg.AssetExecutionContext, build: Build, table: Table
) -> Iterator[dg.AssetCheckResult]:
    """Run the table's selected checks. A blocking one that fails raises."""
    for key, checked, check in _shown_checks(build.catalog, table):
        if key in context.selected_asset_check_keys:
            # A check may compare its table with one that the run has not reached yet.
            run_upstream(build, parse(check.query).tables)
            problems = []
            if check.is_blocking:
                require_check(build, checked, check)
            else:
                problems = warning_messages(build, checked, check)
            for problem in problems:
                build.progress.notice(f"Warning: {problem}")
            yield _result(key, check, problems)


def failed_check(
    context: dg.AssetExecutionContext, tables: Sequence[Table]
) -> Iterator[dg.AssetCheckResult]:
    """The result of the check that failed the build, if it is shown on one of these tables."""
    build: Build = context.resources.build
    if isinstance(error := build.failure, CheckFailedError):
        for table in tables:
            for key, checked, check in _shown_checks(build.catalog, table):
                is_failed = (checked, check) == (error.table, error.check)
                if is_failed and key in context.selected_asset_check_keys:
                    yield _result(key, check, [str(error)])


def _shown_checks(
    catalog: Catalog, table: Table
) -> Iterator[tuple[dg.AssetCheckKey, Table, Check]]:
    """Its own checks; for a view, also those written for the internal tables that it shows."""
    asset = asset_key(table.name)
    yield from ((dg.AssetCheckKey(asset, check.name), table, check) for check in table.checks)
    for source in (catalog[name] for name in table.reads if table.is_view):
        for check in (check for check in source.checks if source.is_internal and check.path):
            name = f"{source.name.partition('.')[2]}_{check.name}"
            yield dg.AssetCheckKey(asset, name), source, check


def _result(key: dg.AssetCheckKey, check: Check, problems: list[str]) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        asset_key=key.asset_key,
        check_name=key.name,
        passed=not problems,
        severity=dg.AssetCheckSeverity.ERROR if check.is_blocking else dg.AssetCheckSeverity.WARN,
        metadata={"problems": dg.MetadataValue.json(problems)} if problems else {},
    )
