"""Writing rows into the build database. The caller holds a transaction."""

import datetime
from collections.abc import Mapping, Sequence

import pyarrow as pa

from ..catalog.tables import Table
from ..duck import Connection
from ..storage.schema import typed_select
from .checks import require_checks
from .queries import IN_BATCH, batch_parameters


def insert_rows(connection: Connection, table: Table, rows: pa.Table) -> None:
    """Add rows that pass the table's blocking checks, or raise."""
    if not rows.num_rows:
        return
    # DuckDB sets memory aside for each chunk, and a day's forecasts come in thousands of them.
    connection.register("incoming", rows.combine_chunks())
    typed = typed_select(table, "incoming")
    require_checks(connection, table, f"({typed})")
    connection.execute(f"insert into {table.name} {typed}")
    connection.unregister("incoming")


def delete_all(connection: Connection, table: Table) -> None:
    connection.execute(f"delete from {table.name}")


def delete_symbols(connection: Connection, table: Table, symbols: Sequence[str]) -> None:
    if symbols:
        connection.execute(f"delete from {table.name} where {IN_BATCH}", batch_parameters(symbols))


def delete_since(connection: Connection, table: Table, since: Mapping[str, datetime.date]) -> None:
    """Delete each symbol's rows from its own `as_of` date on."""
    if not since:
        return
    connection.execute(
        f"""
        delete from {table.name}
        where as_of >= $earliest and {IN_BATCH} and as_of >= $dates[list_position($symbols, symbol)]
        """,
        batch_parameters(list(since))
        | {"dates": list(since.values()), "earliest": min(since.values())},
    )
