"""Makes a database's tables, views, macros and comments match the catalog."""

from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from ..access.readers import displaced_names, prefer_our_tables
from ..catalog.catalog import Catalog
from ..catalog.macros import builtin_macros
from ..catalog.sql_files import blamed_on
from ..catalog.tables import BUILTIN_SCHEMA, INTERNAL_SCHEMA, Table
from ..digests import digest
from ..duck import (
    Connection,
    identifier,
    literal,
    scalar,
    temporarily,
    transaction,
    without_own_threads,
)
from .fingerprints import WHOLE, Fingerprint, Fingerprints
from .migrations import drop_if_there

Layout = list[tuple[str, str]]

_EMPTIED = "emptied"  # a part of the fingerprint of `warehouse_info`
_STORED_SCHEMA = """
select output_hash from internal.fingerprints where table_name = 'warehouse_info' and part = ''
"""
_HAS_TABLE = """
select true from duckdb_tables()
where database_name = current_database() and schema_name = ? and table_name = ?
"""
_OBJECTS = """
select schema_name, table_name, table_oid in (select view_oid from duckdb_views()),
    list((column_name, data_type) order by column_index)
from duckdb_columns()
where not internal and database_name = current_database()
group by all
"""
_MACROS = """
select schema_name, function_name, if(function_type = 'macro', 'macro', 'macro table')
from duckdb_functions() where not internal and database_name = current_database()
"""


def ensure_schema(connection: Connection, catalog: Catalog, format_version: int) -> None:
    """Create what is missing, and drop what has no file. A derived table whose layout changed
    starts again, empty.
    """
    info = [format_version, version("tailhouse")]
    wanted = digest(info, builtin_macros(), [_as_published(table) for table in catalog.values()])
    is_new = not scalar(connection, _HAS_TABLE, [INTERNAL_SCHEMA, "fingerprints"])
    if is_new or wanted != scalar(connection, _STORED_SCHEMA):
        _change_schema(connection, catalog, info, wanted, is_new=is_new)
    prefer_our_tables(connection)


def _change_schema(
    connection: Connection, catalog: Catalog, info: list[object], wanted: str, *, is_new: bool
) -> None:
    with (
        # There is a comment for each of a thousand columns, and nothing in it to optimize or share.
        temporarily(connection, "pragma disable_optimizer", "pragma enable_optimizer"),
        without_own_threads(connection),
        transaction(connection),
    ):
        connection.execute(f"create schema if not exists {INTERNAL_SCHEMA}")
        _move_displaced(connection, catalog)
        kept = []
        for schema, name, is_view, layout in connection.execute(_OBJECTS).fetchall():
            table = catalog.get(name if schema == "main" else f"{schema}.{name}")
            if table and not (is_view or table.is_view) and layout == _layout(connection, table):
                kept.append(table.name)
            elif table and table.kind == "record":
                raise RuntimeError(f"The layout of {table.name} changed without a migration.")
            else:
                kind = "view" if is_view else "table"
                connection.execute(f"drop {kind} {identifier(schema)}.{identifier(name)}")
        for table in catalog.values():
            with blamed_on(table.path if table.is_users else None):
                if table.name not in kept:
                    _create(connection, catalog, table)
                _comment(connection, table)
        _create_macros(connection)
        connection.execute("delete from internal.fingerprints where table_name not in ?", [kept])
        parts = {WHOLE: Fingerprint("", "", wanted)}
        if not is_new and any(_is_emptied(table, kept) for table in catalog.values()):
            parts[_EMPTIED] = Fingerprint("", "", "")
        connection.execute("delete from warehouse_info")
        connection.execute("insert into warehouse_info values (?, ?)", info)
        Fingerprints(connection).write({"warehouse_info": parts})


def _move_displaced(connection: Connection, catalog: Catalog) -> None:
    """Move ours out of `main` where a user's table takes the name, and back once it is gone.

    Only a record needs its rows.
    """
    connection.execute(f"create schema if not exists {BUILTIN_SCHEMA}")
    for name in displaced_names(connection) ^ set(catalog.displaced):
        is_leaving = name in catalog.displaced
        source, target = ("main", BUILTIN_SCHEMA) if is_leaving else (BUILTIN_SCHEMA, "main")
        drop_if_there(connection, target, name)
        if catalog.ours(name).kind == "record" and scalar(connection, _HAS_TABLE, [source, name]):
            connection.execute(f"create table {target}.{name} as from {source}.{name}")
        drop_if_there(connection, source, name)
    if not catalog.displaced:
        connection.execute(f"drop schema {BUILTIN_SCHEMA}")


def has_emptied_tables(fingerprints: Fingerprints) -> bool:
    """Whether a new version's layout has left some of our tables to be filled again."""
    return _EMPTIED in fingerprints["warehouse_info"]


def mark_tables_emptied(connection: Connection) -> None:
    """Have every step run before the next publication, whichever assets are asked for."""
    Fingerprints(connection).write({"warehouse_info": {_EMPTIED: Fingerprint("", "", "")}})


def mark_tables_filled(fingerprints: Fingerprints) -> None:
    """Every step has run since the layout changed."""
    fingerprints.write({"warehouse_info": {_EMPTIED: None}})


def _is_emptied(table: Table, kept: list[str]) -> bool:
    return not (table.is_view or table.is_users or table.name in kept)


def _as_published(table: Table) -> Table:
    """What a reader of the file can see of it, and so what calls for a new publication."""
    return replace(table, query=table.version, path=Path(), count_query="", checks=(), files=())


def _layout(connection: Connection, table: Table) -> Layout:
    return [(column.name, str(connection.type(column.type))) for column in table.columns]


def _create(connection: Connection, catalog: Catalog, table: Table) -> None:
    if table.is_view:
        connection.execute(f"create view {table.sql_name} as {catalog.view_query(table)}")
    else:
        connection.execute(table.create_statement)


def _create_macros(connection: Connection) -> None:
    for schema, name, kind in connection.execute(_MACROS).fetchall():
        connection.execute(f"drop {kind} {identifier(schema)}.{identifier(name)}")
    for macro in builtin_macros():
        connection.execute(macro.statement)
        connection.execute(f"comment on {macro.kind} {macro.name} is {literal(macro.description)}")


def _comment(connection: Connection, table: Table) -> None:
    def text(description: str) -> str:
        return literal(description) if description else "null"

    kind, name = "view" if table.is_view else "table", table.sql_name
    statements = [f"comment on {kind} {name} is {text(table.description)}"]
    statements += [
        f"comment on column {name}.{identifier(column.name)} is {text(column.description)}"
        for column in table.columns
    ]
    connection.execute("; ".join(statements))
