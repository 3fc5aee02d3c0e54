"""Makes a database's tables, views and comments match the catalog."""

from importlib.metadata import version

from ..catalog.tables import Table, catalog, digest
from ..duck import Connection, identifier, literal, scalar, transaction
from .fingerprints import WHOLE, Fingerprint, write_fingerprints

_STORED_SCHEMA = "select identity from internal_fingerprints where table_name = 'warehouse_info'"


def typed_select(table: Table, source: str) -> str:
    """Select the table's columns in order. Casting each lets older DuckDB clients read a view."""
    columns = ", ".join(
        f"cast({identifier(column.name)} as {column.type}) as {identifier(column.name)}"
        for column in table.columns
    )
    return f"select {columns} from {source}"


def ensure_schema(connection: Connection, format_version: int) -> None:
    """Create what is missing. A derived table whose layout changed starts again, empty."""
    layouts = _stored_layouts(connection)
    tables = catalog().values()
    info = [format_version, version("tailhouse")]
    wanted = digest(info, list(tables))
    if "internal_fingerprints" in layouts and wanted == scalar(connection, _STORED_SCHEMA):
        return
    with transaction(connection):
        replaced = []
        for table in tables:
            layout = [
                (column.name, _duck_type(connection, column.type)) for column in table.columns
            ]
            if table.is_view or layouts.get(table.name) == layout:
                continue
            if table.kind == "record" and table.name in layouts:
                raise RuntimeError(f"The layout of {table.name} changed without a migration.")
            columns = ", ".join(f"{identifier(name)} {type_}" for name, type_ in layout)
            _drop_other_kind(connection, table)
            connection.execute(f"create or replace table {table.name} ({columns})")
            replaced.append(table.name)
        connection.execute("delete from internal_fingerprints where table_name in ?", [replaced])
        for table in tables:
            if table.is_view:
                _drop_other_kind(connection, table)
                select = typed_select(table, f"(\n{table.query}\n)")
                connection.execute(f"create or replace view {table.name} as {select}")
            _comment(connection, table)
        connection.execute("delete from warehouse_info")
        connection.execute("insert into warehouse_info values (?, ?)", info)
        write_fingerprints(connection, "warehouse_info", {WHOLE: Fingerprint("", "", wanted)})


def _duck_type(connection: Connection, name: str) -> str:
    return str(connection.type(name))


def _stored_layouts(connection: Connection) -> dict[str, list[tuple[str, str]]]:
    rows = connection.execute(
        """
        select table_name, list((column_name, data_type) order by column_index)
        from duckdb_columns()
        where table_oid in (select table_oid from duckdb_tables())
        group by table_name
        """
    ).fetchall()
    return dict(rows)


def _drop_other_kind(connection: Connection, table: Table) -> None:
    """A new version may turn a table into a view, or the reverse."""
    other = "table" if table.is_view else "view"
    listing = f"select 1 from duckdb_{other}s() where {other}_name = ? and not internal"
    if connection.execute(listing, [table.name]).fetchall():
        connection.execute(f"drop {other} {table.name}")


def _comment(connection: Connection, table: Table) -> None:
    kind = "view" if table.is_view else "table"
    statements = [f"comment on {kind} {table.name} is {literal(table.description)}"]
    statements += [
        f"comment on column {table.name}.{identifier(column.name)} is {literal(column.description)}"
        for column in table.columns
    ]
    connection.execute("; ".join(statements))
