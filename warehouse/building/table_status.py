"""Works out which tables are older than their inputs."""

from ..duck import transaction
from . import store
from .build import Build
from .freshness import plan_step
from .rows import to_arrow
from .step import SourceStep, Step


def stale_tables(build: Build) -> dict[str, str]:
    """Each table or view that a full build would compute again, with the reason."""
    stale: dict[str, str] = {}
    for step in build.pipeline:
        if reason := _why_stale(build, step, stale):
            stale |= dict.fromkeys(step.tables, reason)
    return stale


def _why_stale(build: Build, step: Step, stale: dict[str, str]) -> str | None:
    if not isinstance(step, SourceStep) and not build.catalog[step.name].is_view:
        plan = plan_step(build, step)
        if plan.has_work:
            count = len(plan.stale) + len(plan.removed)
            extent = f" for {count} series" if build.pipeline.is_by_symbol(step) else ""
            return f"Its inputs, settings or code have changed{extent}."
    behind = [name for name in step.reads if name in stale]
    return f"It is made from {behind[0]}, which is stale." if behind else None


def write_table_status(build: Build) -> None:
    """Fill the table `table_status`."""
    catalog, stale = build.catalog, stale_tables(build)
    written = dict(
        build.connection.execute(
            "select table_name, max(updated_at) from internal.fingerprints group by table_name"
        ).fetchall()
    )
    rows = []
    for name in build.pipeline.maker:
        if not catalog[name].is_internal:
            times = [written.get(table.name) for table in catalog.stored_tables([name])]
            row = {"table_name": name, "is_stale": name in stale, "reason": stale.get(name)}
            rows.append(row | {"updated_at": max(filter(None, times), default=None)})
    table = catalog["table_status"]
    with transaction(build.connection):
        store.replace_rows(build.connection, build.settings, table, to_arrow(table, rows))
