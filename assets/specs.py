"""Describes each public table, and the two files, as an asset."""

import inspect
import warnings
from collections.abc import Sequence
from typing import Any

import dagster as dg

from ..warehouse.building.step import Step
from ..warehouse.catalog.tables import RECORD_LAYER, Table
from ..warehouse.digests import digest
from .embedding import Embedding
from .lineage import REPORT, WAREHOUSE

_FILES = {
    WAREHOUSE: ("warehouse.duckdb: the read-only file for SQL clients and BI tools.", "duckdb"),
    REPORT: ("report.html: the next period's risk and every chart, in one offline file.", "plotly"),
}


def asset_specs(embedding: Embedding, upstream: Sequence[Any]) -> list[dg.AssetSpec]:
    """`upstream` comes before every table that reads no other."""
    return [
        _file(embedding, name) if name in _FILES else _table(embedding, name, upstream)
        for name in embedding.parents
    ]


def check_specs(embedding: Embedding) -> list[dg.AssetCheckSpec]:
    return [
        dg.AssetCheckSpec(
            check.key.name,
            asset=check.key.asset_key,
            description=" ".join(part.description for part in check.parts),
            blocking=check.is_blocking,
        )
        for name in embedding.parents
        for check in embedding.checks(name)
    ]


def _table(embedding: Embedding, name: str, upstream: Sequence[Any]) -> dg.AssetSpec:
    pipeline = embedding.pipeline
    table, step = pipeline.catalog[name], pipeline.maker.get(name)
    steps = [step, *pipeline.hidden_steps(step)] if step else []
    columns = [dg.TableColumn(each.name, each.type, each.description) for each in table.columns]
    parents = [embedding.key(parent) for parent in embedding.parents[name]]
    return dg.AssetSpec(
        embedding.key(name),
        deps=parents if parents or table.layer == RECORD_LAYER else upstream,
        description=table.description,
        group_name=embedding.name(table.layer),
        code_version=digest(table.version, [pipeline.code_version(each) for each in steps]),
        kinds={"duckdb", "sql" if table.query else "python"},
        metadata={
            "dagster/column_schema": dg.TableSchema(columns),
            "dagster/code_references": _code_references(table, steps),
            "key": ", ".join(table.key),
        },
        skippable=True,
    )


def _code_references(table: Table, steps: Sequence[Step]) -> dg.CodeReferencesMetadataValue:
    functions = [step.function for step in steps if step.function]
    places = [(inspect.getfile(f), f.__code__.co_firstlineno, f.__name__) for f in functions]
    with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
        return dg.CodeReferencesMetadataValue(
            code_references=[
                dg.LocalFileCodeReference(file_path=path, line_number=line, label=label)
                for path, line, label in [(str(table.path), 1, "SQL"), *places]
            ]
        )


def _file(embedding: Embedding, name: str) -> dg.AssetSpec:
    description, kind = _FILES[name]
    return dg.AssetSpec(
        embedding.key(name),
        deps=map(embedding.key, embedding.parents[name]),
        description=description,
        group_name=embedding.name("publish"),
        code_version="1",
        kinds={kind},
        skippable=True,
    )
