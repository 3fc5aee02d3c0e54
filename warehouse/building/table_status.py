"""Works out which tables are older than their inputs."""

from ...assets.pipeline import pipeline
from ..catalog.tables import catalog
from ..duck import transaction
from ..storage.fingerprints import stored_tables
from . import store
from .build import Build
from .freshness import is_by_symbol, plan_step
from .rows import to_arrow
from .step import SourceStep, Step


def stale_tables(build: Build) -> dict[str, str]:
    """Each table or view that a full build would compute again, with the reason."""
    stale: dict[str, str] = {}
    for step in pipeline():
        if reason := _why_stale(build, step, stale):
            stale |= dict.fromkeys(step.tables, reason)
    return stale


def _why_stale(build: Build, step: Step, stale: dict[str, str]) -> str | None:
    if not isinstance(step, SourceStep) and not step.outputs[0].is_view:
        plan = plan_step(build, step)
        if plan.has_work:
            count = len(plan.stale) + len(plan.removed)
            extent = f" for {count} series" if is_by_symbol(step) else ""
            return f"Its inputs, settings or code have changed{extent}."
    behind = [name for name in step.reads if name in stale]
    return f"It is made from {behind[0]}, which is stale." if behind else None


def write_table_status(build: Build) -> None:
    stale, table = stale_tables(build), catalog()["table_status"]
    written = dict(
        build.connection.execute(
            "select table_name, max(updated_at) from internal_fingerprints group by table_name"
        ).fetchall()
    )
    rows = [
        {
            "table_name": name,
            "is_stale": name in stale,
            "reason": stale.get(name),
            "updated_at": max(filter(None, map(written.get, stored_tables([name]))), default=None),
        }
        for step in pipeline()
        for name in step.tables
        if not catalog()[name].is_internal
    ]
    with transaction(build.connection):
        store.delete_all(build.connection, table)
        store.insert_rows(build.connection, table, to_arrow(table, rows))
