"""Writing rows into the build database. The caller holds a transaction."""

import re
from collections.abc import Sequence
from contextlib import suppress

import duckdb
import pyarrow as pa

from ..catalog.sql_files import blamed_on
from ..catalog.tables import Table
from ..catalog.variables import bind_settings
from ..duck import Connection, Row, fetch_rows, scalar
from ..settings import Settings
from .checks import require_new_rows
from .queries import IN_BATCH, batch_parameters
from .rows import to_arrow


def insert_rows(connection: Connection, settings: Settings, table: Table, rows: pa.Table) -> None:
    """Add rows that pass the table's checks of new rows, or raise."""
    if not rows.num_rows:
        return
    # DuckDB sets memory aside for each chunk, and a day's forecasts come in thousands of them.
    connection.register("incoming", rows.combine_chunks())
    try:
        typed = table.typed_select("incoming")
        require_new_rows(connection, settings, table, typed)
        connection.execute(f"insert into {table.sql_name} {typed}")
    finally:
        with suppress(duckdb.Error):  # an error has ended the transaction, and the view with it
            connection.unregister("incoming")


def replace_rows(connection: Connection, settings: Settings, table: Table, rows: pa.Table) -> None:
    """Make these the table's only rows."""
    connection.execute(f"delete from {table.sql_name}")
    insert_rows(connection, settings, table, rows)


def replace_if_changed(
    connection: Connection, settings: Settings, table: Table, rows: list[Row]
) -> None:
    """For a small table that every build makes again: the same rows are not written twice."""
    if fetch_rows(connection, f"from {table.sql_name} order by rowid") != rows:
        replace_rows(connection, settings, table, to_arrow(table, rows))


def replace_by_query(connection: Connection, settings: Settings, table: Table) -> None:
    """Fill the table from its query. The rows stay in DuckDB, since Arrow lacks some types."""
    connection.execute(f"delete from {table.sql_name}")
    bind_settings(connection, table.query, settings)
    select = table.typed_select(f"({table.query}\n)")
    with blamed_on(table.path):
        connection.execute(f"insert into {table.sql_name} {select}")
    require_new_rows(connection, settings, table)


def delete_symbols(connection: Connection, table: Table, symbols: Sequence[str]) -> None:
    """The first column of its key names the symbol, or the portfolio."""
    if symbols:
        condition = re.sub(r"\bsymbol\b", table.key[0], IN_BATCH)
        connection.execute(f"delete from {table.name} where {condition}", batch_parameters(symbols))


def delete_since(connection: Connection, table: Table, starts: pa.Table) -> None:
    """Delete each symbol's and model's rows from the earliest `as_of` that `starts` gives it."""
    if not starts.num_rows:
        return
    earliest = starts.group_by(["symbol", "model"]).aggregate([("as_of", "min")])
    connection.register("starts", earliest.rename_columns(["start_symbol", "start_model", "start"]))
    connection.execute(
        f"""
        delete from {table.name} using starts
        where as_of >= $earliest and {IN_BATCH}
            and symbol = start_symbol and model = start_model and as_of >= start
        """,
        batch_parameters(earliest["symbol"].unique().to_pylist())
        | {"earliest": scalar(connection, "select min(start) from starts")},
    )
    connection.unregister("starts")
