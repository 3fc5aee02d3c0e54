"""Running the project's SQL: with its settings bound, and on some symbols only."""

from collections.abc import Sequence

import pyarrow as pa

from ..catalog.catalog import Catalog
from ..catalog.parsing import parse
from ..catalog.tables import with_substitutes
from ..catalog.variables import bind_settings
from ..duck import Connection
from ..settings import Settings

# The range is what lets DuckDB skip row groups, and it carries across joins and into views.
IN_BATCH = "symbol between $first and $last and list_contains($symbols, symbol)"
_ROWS_IN_CACHE = 32_768  # in one chunk of Arrow; larger ones are copied as they grow


def run_query(connection: Connection, query: str, settings: Settings) -> pa.Table:
    """The query's rows, with the settings that it reads."""
    bind_settings(connection, query, settings)
    return connection.execute(query).to_arrow_table()


def run_for_symbols(
    connection: Connection, query: str, settings: Settings, catalog: Catalog, symbols: Sequence[str]
) -> pa.Table:
    """The query sees only these symbols' rows of each table that is kept by symbol."""
    bind_settings(connection, query, settings)
    batches = _batches(query, catalog, IN_BATCH)
    parameters = batch_parameters(symbols) if batches else None
    return connection.execute(with_substitutes(query, batches), parameters).to_arrow_table()


def run_in_bulk(
    connection: Connection, query: str, settings: Settings, catalog: Catalog, symbols: Sequence[str]
) -> pa.Table:
    """As `run_for_symbols`, but planned twice, in no order, and far cheaper for each row.

    DuckDB writes a relation's rows straight to Arrow, where `execute` passes them through
    a buffer. A relation loses that if it must keep its order, or has parameters, so the symbols go
    in a variable. `symbol` comes as a dictionary, which spares each row its text.
    """
    bind_settings(connection, query, settings)
    connection.execute("set variable batch = ?", [batch_parameters(symbols)])
    batches = _batches(query, catalog, IN_BATCH.replace("$", "getvariable('batch')."))
    numbered = f"""
        select * replace (list_position(getvariable('batch').symbols, symbol) as symbol)
        from ({with_substitutes(query, batches)})
    """
    rows = connection.sql(numbered).to_arrow_table(_ROWS_IN_CACHE)
    names = pa.array(["", *symbols])  # positions count from 1
    named = [pa.DictionaryArray.from_arrays(chunk, names) for chunk in rows["symbol"].chunks]
    column = pa.chunked_array(named, pa.dictionary(pa.int32(), pa.string()))
    return rows.set_column(rows.column_names.index("symbol"), "symbol", column)


def _batches(query: str, catalog: Catalog, condition: str) -> dict[str, str]:
    return {
        name: f"select * from {name if '.' in name else f'main.{name}'} where {condition}"
        for name in parse(query).tables
        if catalog[name].is_by_symbol
    }


def batch_parameters(symbols: Sequence[str]) -> dict[str, object]:
    """The parameters of `IN_BATCH`."""
    return {"first": min(symbols), "last": max(symbols), "symbols": list(symbols)}
