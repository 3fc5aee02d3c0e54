"""Describes a pipeline as ops and assets: one asset for each public table, and the two files."""

import inspect
from collections.abc import Iterator, Mapping, Sequence

from ..warehouse.building.pipeline import Pipeline
from ..warehouse.building.step import Step
from ..warehouse.catalog.catalog import Catalog
from ..warehouse.catalog.tables import Check, Table
from ..warehouse.digests import digest
from .asset_data import AssetOutline, CheckOutline, OpOutline
from .lineage import REPORT, WAREHOUSE, asset_parents, hidden_steps, record_parents

_FILES = {
    WAREHOUSE: ("warehouse.duckdb: the read-only file for SQL clients and BI tools.", "duckdb"),
    REPORT: ("report.html: the next period's risk and every chart, in one offline file.", "plotly"),
}


def outline_ops(pipeline: Pipeline) -> list[OpOutline]:
    """In the order in which a whole build runs them. Each is named for its first asset or file."""
    parents = asset_parents(pipeline)
    before, after = [], []
    for step in (step for step in pipeline if not pipeline.is_internal(step)):
        steps = [step, *hidden_steps(pipeline, step)]
        assets = [
            _table(pipeline, table, parents, steps) for table in public_tables(pipeline, step)
        ]
        op = OpOutline(assets[0].name, assets, step.name in pipeline.daily_tables)
        (after if pipeline.catalog.reads_record([op.name]) else before).append(op)
    records = [
        _table(pipeline, pipeline.catalog[name], parents, [])
        for name in record_parents(pipeline.catalog)
    ]
    return [
        *before,
        OpOutline(WAREHOUSE, [*records, _file(WAREHOUSE, parents)], is_daily=True),
        *after,
        OpOutline(REPORT, [_file(REPORT, parents)], is_daily=True),
    ]


def public_tables(pipeline: Pipeline, step: Step) -> list[Table]:
    return [table for table in pipeline.outputs(step) if not table.is_internal]


def shown_checks(catalog: Catalog, table: Table) -> Iterator[tuple[str, Table, Check]]:
    """By name, its own checks; for a view, also those written for the internal tables it shows."""
    yield from ((check.name, table, check) for check in table.checks)
    for source in (catalog[name] for name in table.reads if table.is_view):
        for check in (check for check in source.checks if source.is_internal and check.path):
            yield f"{source.name.partition('.')[2]}_{check.name}", source, check


def _table(
    pipeline: Pipeline, table: Table, parents: Mapping[str, Sequence[str]], steps: Sequence[Step]
) -> AssetOutline:
    """`steps` are those that make it: its own, then the hidden ones."""
    functions = [step.function for step in steps if step.function]
    places = [(inspect.getfile(f), f.__code__.co_firstlineno, f.__name__) for f in functions]
    return AssetOutline(
        name=table.name,
        parents=parents[table.name],
        description=table.description,
        group=table.layer,
        kinds={"duckdb", "sql" if table.query else "python"},
        code_version=digest(table.version, [pipeline.code_version(step) for step in steps]),
        columns=[(column.name, column.type, column.description) for column in table.columns],
        key=table.key,
        code_references=[(str(table.path), 1, "SQL"), *places],
        checks=[
            CheckOutline(name, check.description, check.is_blocking)
            for name, _, check in shown_checks(pipeline.catalog, table)
        ],
    )


def _file(name: str, parents: Mapping[str, Sequence[str]]) -> AssetOutline:
    description, kind = _FILES[name]
    return AssetOutline(name, parents[name], description, "publish", {kind}, code_version="1")
