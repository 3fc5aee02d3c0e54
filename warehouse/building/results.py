"""Keeps what each step and check last did, so that Dagster can be told of any build afterwards."""

from collections.abc import Iterable

from ..catalog.tables import Table
from ..duck import Row, fetch_rows
from ..storage.fingerprints import utc_now
from . import store
from .build import Build
from .checks import Findings
from .freshness import data_version
from .rows import to_arrow


def write_results(build: Build, findings: Iterable[Findings]) -> None:
    """The caller holds a transaction, and every blocking check has passed."""
    for name, rows in ("step_runs", _step_runs(build)), ("check_results", _checks(build, findings)):
        table = build.catalog[f"internal.{name}"]
        store.replace_rows(build.connection, build.settings, table, to_arrow(table, rows))


def _step_runs(build: Build) -> list[Row]:
    stored = fetch_rows(build.connection, "from internal.step_runs")
    rows = {row["table_name"]: row for row in stored if row["table_name"] in build.catalog}
    this_build = {"build_id": build.start(), "built_at": utc_now()}
    for name, table in build.catalog.items():
        step = build.pipeline.maker.get(name)
        if not table.is_internal and (step is None or step.name in build.outcomes):
            rows[name] = {"table_name": name} | this_build | _work_on(build, table)
    return list(rows.values())


def _work_on(build: Build, table: Table) -> Row:
    step = build.pipeline.maker.get(table.name)
    steps = [step, *build.pipeline.hidden_steps(step)] if step else []
    outcomes = [build.outcomes[each.name] for each in steps]
    # A view computes nothing itself, so it speaks for the internal steps behind it.
    counts = [each.series_computed for each in (outcomes if table.is_view else outcomes[:1])]
    is_record = build.catalog.reads_record([table.name])
    return {
        "seconds": sum(each.seconds for each in outcomes) if outcomes else None,
        "series_computed": max((count for count in counts if count is not None), default=None),
        "data_version": f"build {build.start()}" if is_record else data_version(build, table.name),
    }


def _checks(build: Build, findings: Iterable[Findings]) -> list[Row]:
    found = {(each.table.name, each.check.name): each for each in findings}
    return [
        {
            "table_name": table.name,
            "check_name": check.name,
            "is_error": own.has_errors if own else True,
            "problems": own.first_messages() if own else [],
        }
        for table in build.catalog.values()
        for check in table.checks
        for own in [found.get((table.name, check.name))]
    ]
