"""Running the project's SQL: with its settings bound, and on some symbols only."""

from collections.abc import Sequence

import pyarrow as pa

from ..catalog.tables import catalog, settings_in, tables_in
from ..duck import Connection, identifier
from ..settings import Settings


def run_query(
    connection: Connection, query: str, settings: Settings, symbols: Sequence[str] | None = None
) -> pa.Table:
    """With `symbols`, the query sees only their rows of each table that is kept by symbol."""
    for name in settings_in(query):
        connection.execute(f"set variable {identifier(name)} = ?", [settings.value(name)])
    scoped = [name for name in tables_in(query) if catalog()[name].is_by_symbol]
    if symbols is None or not scoped:
        return connection.execute(query).to_arrow_table()
    shadows = ", ".join(
        f"{name} as not materialized (select * from main.{name} where {IN_BATCH})"
        for name in scoped
    )
    shadowed = f"with {shadows} select * from (\n{query}\n)"
    return connection.execute(shadowed, batch_parameters(symbols)).to_arrow_table()


# The range is what lets DuckDB skip row groups, and it carries across joins and into views.
IN_BATCH = "symbol between $first and $last and list_contains($symbols, symbol)"


def batch_parameters(symbols: Sequence[str]) -> dict[str, object]:
    return {"first": min(symbols), "last": max(symbols), "symbols": list(symbols)}
