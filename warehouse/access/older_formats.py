"""Lets our commands read a file that an earlier release published, until a build replaces it."""

from ..duck import Connection, identifier
from ..storage.migrations import format_of, format_version
from ..workspace import Home
from .readers import attach_read_only, published_file

_COLUMNS = """
select if(schema_name = 'main', '', schema_name || '.') || table_name, list(column_name)
from duckdb_columns() where database_name = 'warehouse' and not internal group by all
"""

# Views that need nothing new for their main figures, so an older file can show them.
_COMPUTED = "headline_risk", "headline_parts", "model_records", "reported_risk", "stress_totals"


def connect_as_current(home: Home) -> Connection:
    """Like `connect`, with today's tables and columns. What it cannot give is empty."""
    connection = attach_read_only(published_file(home))
    if (found := format_of(connection) or 1) < format_version():
        _overlay_current_layout(connection, found)
    return connection


def _overlay_current_layout(connection: Connection, stored_format: int) -> None:
    from ..catalog.builtin import builtin_catalog

    catalog = builtin_catalog()
    stored = {
        name: columns
        for name, columns in connection.execute(_COLUMNS).fetchall()
        if name not in catalog or catalog[name].since <= stored_format  # or else it is the user's
    }
    connection.execute("use memory; create schema internal")
    for name, table in catalog.items():
        if name in _COMPUTED and table.since > stored_format:
            query = table.typed_select(f"({table.query}\n)")
            connection.execute(f"create view {name} as {query}")
            continue
        # Format 1 had internal_x for internal.x.
        old_name = next(filter(stored.get, (f"builtin.{name}", name)), name.replace(".", "_"))
        columns = ", ".join(
            identifier(column.name)
            if column.name in stored.get(old_name, ())
            else f"cast(null as {column.type}) as {identifier(column.name)}"
            for column in table.columns
        )
        source = f"from warehouse.{old_name}" if old_name in stored else "where false"
        connection.execute(f"create view {name} as select {columns} {source}")
