"""The tables, views and checks, as the headers of the SQL files describe them."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

from ...sql import DIRECTORY
from ..duck import Connection, open_duckdb, scalar

_COLUMN = re.compile(r"(\w+) \(([^)]+)\): (.+)")
_FIELD = re.compile(r"(kind|key|severity|count|columns):(.*)")


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    description: str


@dataclass(frozen=True)
class Check:
    """A query that returns the bad rows. A warning's query has a `message` column."""

    name: str
    description: str
    query: str
    is_blocking: bool


@dataclass(frozen=True)
class Table:
    """A `view`, a `table` that a build can make again, or a `record` that it cannot."""

    name: str
    layer: str
    kind: str
    description: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    query: str  # empty where Python supplies the rows
    count_query: str  # a quicker way to count a large view's rows, if its header gives one
    checks: tuple[Check, ...]

    @property
    def is_view(self) -> bool:
        return self.kind == "view"

    @property
    def is_internal(self) -> bool:
        """Not for users to query: it can change in any release."""
        return self.name.startswith("internal_")

    @property
    def is_by_symbol(self) -> bool:
        """Whether the rows can be made, and replaced, one symbol at a time."""
        return self.key[0] == "symbol"

    @cached_property
    def version(self) -> str:
        layout = [(column.name, column.type) for column in self.columns]
        return digest(self.query, layout)


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@cache
def catalog() -> Mapping[str, Table]:
    """Every table and view by name, each after those that its query reads."""
    paths = [path for path in sorted(DIRECTORY.glob("*/*.sql")) if "." not in path.stem]
    tables = {path.stem: _read_table(path) for path in paths}
    graph = {name: tables_in(table.query) for name, table in tables.items()}
    unknown = {name for reads in graph.values() for name in reads} - tables.keys()
    if unknown:
        raise ValueError(f"The SQL reads tables that no file defines: {sorted(unknown)}")
    return {name: tables[name] for name in TopologicalSorter(graph).static_order()}


@cache
def tables_in(query: str) -> tuple[str, ...]:
    """The tables and views that a query reads, by DuckDB's own parser."""
    if not query:
        return ()
    with _parser().cursor() as parser:
        tree = json.loads(scalar(parser, "select json_serialize_sql(?::varchar)", [query]))
    if tree["error"]:
        raise ValueError(f"{tree['error_message']} in:\n{query}")
    nodes = list(_nodes(tree))
    named = {node["table_name"] for node in nodes if node.get("type") == "BASE_TABLE"}
    own = {cte["key"] for node in nodes for cte in node.get("cte_map", {}).get("map", [])}
    return tuple(sorted(named - own))


def settings_in(query: str) -> tuple[str, ...]:
    """The settings that a query reads, each as getvariable('dotted.name')."""
    return tuple(sorted(set(re.findall(r"getvariable\('([\w.]+)'\)", query))))


@cache
def _parser() -> Connection:
    return open_duckdb(threads=1)


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    pending = [tree]
    while pending:
        node = pending.pop()
        if isinstance(node, dict):
            yield node
            pending.extend(node.values())
        elif isinstance(node, list):
            pending.extend(node)


def _read_table(path: Path) -> Table:
    fields, query = _read_file(path)
    checks = sorted(path.parent.glob(f"{path.stem}.*.check.sql"))
    return Table(
        name=path.stem,
        layer=path.parent.name,
        kind=" ".join(fields.get("kind", ["table"])),
        description=" ".join(fields["description"]),
        key=tuple(" ".join(fields["key"]).split(", ")),
        columns=tuple(_columns(path, fields["columns"])),
        query=query,
        count_query=" ".join(fields.get("count", [])),
        checks=tuple(_read_check(check) for check in checks),
    )


def _read_check(path: Path) -> Check:
    fields, query = _read_file(path)
    is_blocking = fields.get("severity") != ["warning"]
    return Check(path.name.split(".")[1], " ".join(fields["description"]), query, is_blocking)


def _read_file(path: Path) -> tuple[dict[str, list[str]], str]:
    """The header's entries by field, and the query below it."""
    lines = path.read_text(encoding="utf-8").splitlines()
    fields: dict[str, list[str]] = {"description": []}
    entries = fields["description"]
    while lines and lines[0].startswith("--"):
        text = lines.pop(0)[3:]
        if field := _FIELD.fullmatch(text):
            entries = fields[field[1]] = [field[2].strip()] if field[2] else []
        elif text.startswith("    "):
            entries[-1] += " " + text.strip()
        elif text:
            entries.append(text.strip())
    return fields, "\n".join(lines).strip()


def _columns(path: Path, entries: list[str]) -> Iterator[Column]:
    for entry in entries:
        if described := _COLUMN.fullmatch(entry):
            yield Column(*described.groups())
            continue
        for name in entry.split(", "):
            if name not in _shared_columns():
                raise ValueError(f"{path.name}: {name!r} needs a type and a description.")
            yield _shared_columns()[name]


@cache
def _shared_columns() -> Mapping[str, Column]:
    path = DIRECTORY / "shared_columns.sql"
    return {column.name: column for column in _columns(path, _read_file(path)[0]["columns"])}
