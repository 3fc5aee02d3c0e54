"""The asset graph as a person sees it: public tables only, and no edge that others imply."""

from collections.abc import Iterable, Mapping
from graphlib import TopologicalSorter

from ..warehouse.building.pipeline import Pipeline
from ..warehouse.building.step import Step
from ..warehouse.catalog.catalog import Catalog

WAREHOUSE = "warehouse"
REPORT = "report"
# The tables that are written as a build publishes, and what each tells of.
_RECORDS = {
    "alerts": ["limits", "price_files"],
    "builds": ["prices", "price_files"],
    "published_forecasts": ["latest_risk"],
    "published_risk": ["headline_risk"],
    "table_status": [],
    "warehouse_info": [],
}


def _record_parents(catalog: Catalog) -> dict[str, list[str]]:
    return {
        catalog.ours(name).name: [catalog.ours(parent).name for parent in parents]
        for name, parents in _RECORDS.items()
    }


def asset_parents(pipeline: Pipeline) -> dict[str, list[str]]:
    """Each asset's direct parents. An asset comes after them."""
    catalog, records = pipeline.catalog, _record_parents(pipeline.catalog)
    graph: dict[str, Iterable[str]] = {}
    for step in (step for step in pipeline if not pipeline.is_internal(step)):
        first, *others = (table.name for table in pipeline.outputs(step) if not table.is_internal)
        graph[first] = sources = _public_sources(pipeline, step)
        # The others hang from the first, such as `fits`, in place of repeating all its edges.
        graph |= dict.fromkeys(others, [first] if sources else [])
    # A user's view of the record follows the publication, since the record does.
    graph[WAREHOUSE] = [name for name in graph if not catalog.reads_record([name])] + [*records]
    return _transitive_reduction(graph | records | {REPORT: [WAREHOUSE]})


def _public_sources(pipeline: Pipeline, step: Step) -> set[str]:
    """An internal table that is made along with public ones shows as the first of them."""
    sources = set()
    for reader in (step, *pipeline.hidden_steps(step)):
        for name in reader.reads:
            made = pipeline.outputs(pipeline.maker[name]) if name in pipeline.maker else []
            candidates = (pipeline.catalog[name], *made)
            sources.update([table.name for table in candidates if not table.is_internal][:1])
    return sources


def _transitive_reduction(graph: Mapping[str, Iterable[str]]) -> dict[str, list[str]]:
    ancestors: dict[str, set[str]] = {}
    direct = {}
    for name in TopologicalSorter(graph).static_order():
        implied = {ancestor for parent in graph[name] for ancestor in ancestors[parent]}
        ancestors[name] = implied.union(graph[name])
        direct[name] = sorted(set(graph[name]) - implied)
    return direct
