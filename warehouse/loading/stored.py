"""Reads series from the loaded tables, and deletes them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyarrow as pa

from ..building.queries import IN_BATCH, batch_parameters
from ..duck import Connection, scalar
from ..reading.prices.series import Series, SeriesSet, bars_in

_BATCH_SYMBOLS = 500
_EVER = -(10**6)  # days since 1970
_IS_WANTED = f"{IN_BATCH} and date >= date '1970-01-01' + $since::integer"


def batches(symbols: Sequence[str]) -> Iterator[Sequence[str]]:
    return (symbols[at : at + _BATCH_SYMBOLS] for at in range(0, len(symbols), _BATCH_SYMBOLS))


def stored_series(
    connection: Connection, symbols: Sequence[str], *, table: str = "prices", since: int = _EVER
) -> dict[str, Series]:
    value = "price" if table == "prices" else "growth"
    return _fetch(connection, f"select symbol, date, {value} as value from {table}", symbols, since)


def stored_with_bars(
    connection: Connection, symbols: Sequence[str], *, since: int = _EVER
) -> dict[str, Series]:
    any_bars = f"select exists (from price_bars where {_IS_WANTED})"
    if not scalar(connection, any_bars, batch_parameters(symbols) | {"since": since}):
        return stored_series(connection, symbols, since=since)
    query = f"""
        select symbol, date, price as value, open, high, low
        from prices left join (from price_bars where {_IS_WANTED}) using (symbol, date)
    """
    return _fetch(connection, query, symbols, since)


def _fetch(
    connection: Connection, query: str, symbols: Sequence[str], since: int
) -> dict[str, Series]:
    # Sorting here takes a fraction of the time of ORDER BY, since the rows are nearly in order.
    parameters = batch_parameters(symbols) | {"since": since}
    rows = connection.execute(f"{query} where {_IS_WANTED}", parameters).to_arrow_table()
    names = rows["symbol"].combine_chunks().dictionary_encode()
    codes, days = names.indices.to_numpy(), rows["date"].cast(pa.int32()).to_numpy()
    order = np.argsort((codes.astype(np.int64) << 32) + days, kind="stable")
    found = Series(days, rows["value"].to_numpy(), bars_in(rows)).at(order)
    return SeriesSet(names.dictionary.to_pylist(), np.bincount(codes), *found).by_symbol


def delete_symbols(connection: Connection, table: str, symbols: Sequence[str]) -> None:
    if symbols:
        connection.execute(f"delete from {table} where {IN_BATCH}", batch_parameters(symbols))


def delete_rows(connection: Connection, table: str, series: SeriesSet) -> None:
    if series.symbols:
        with registered(connection, series.to_arrow()):
            connection.execute(
                f"""
                delete from {table} using loaded
                where {table}.symbol = loaded.symbol and {table}.date = loaded.date
                """
            )


@contextmanager
def registered(connection: Connection, rows: pa.Table) -> Iterator[None]:
    connection.register("loaded", rows)
    yield
    connection.unregister("loaded")
