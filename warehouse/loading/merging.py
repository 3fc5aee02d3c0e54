"""Writes one load's series into `prices`, and what it changed into `price_revisions`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from ..building.queries import IN_BATCH, batch_parameters
from ..duck import Connection, scalar
from ..reading.currencies import Currencies
from ..reading.returns import compound
from ..reading.series import Series, SeriesSet
from .seams import join, move_apart, overlay

_BATCH_SYMBOLS = 500


@dataclass
class Changes:
    """What one load did to the stored series."""

    added: int = 0
    restated: int = 0
    # By symbol, the factor applied to earlier stored prices, or to the load's outdated ones.
    rescaled_stored: dict[str, float] = field(default_factory=dict)
    rescaled_incoming: dict[str, float] = field(default_factory=dict)
    moved_apart: list[str] = field(default_factory=list)  # symbols that may be another security
    earlier_currencies: Currencies = field(default_factory=dict)  # as stored before the load


def merge_prices(connection: Connection, number: int, incoming: SeriesSet) -> Changes:
    changes = Changes()
    if not incoming.symbols:
        return changes
    query = f"select distinct symbol from prices where {IN_BATCH}"
    known = {
        row[0] for row in connection.execute(query, batch_parameters(incoming.symbols)).fetchall()
    }
    changes.added += _insert(connection, "prices", incoming.only(set(incoming.symbols) - known))
    for symbols in _batches(sorted(known)):
        stored = stored_series(connection, symbols, since=_first_days(incoming, symbols))
        additions, disputed = {}, []
        for symbol in symbols:
            new = incoming.by_symbol[symbol]
            is_new, differs = compare(stored.get(symbol), new)
            if differs.any():
                disputed.append(symbol)
            else:
                additions[symbol] = Series(new.days[is_new], new.values[is_new])
        changes.added += _insert(connection, "prices", SeriesSet.of(additions))
        if disputed:
            _restate(connection, number, incoming.only(disputed), changes)
    return changes


def merge_returns(connection: Connection, number: int, incoming: SeriesSet) -> Changes:
    """The index is compounded afresh from all returns; its earlier part keeps its bits."""
    changes = Changes()
    for symbols in _batches(incoming.symbols):
        stored = stored_series(connection, symbols, table="internal.loaded_returns")
        growth = {
            symbol: overlay(stored[symbol], new) if symbol in stored else new
            for symbol, new in incoming.only(symbols).by_symbol.items()
        }
        indices = {symbol: compound(symbol, each) for symbol, each in growth.items()}
        delete_symbols(connection, "internal.loaded_returns", symbols)
        _insert(connection, "internal.loaded_returns", SeriesSet.of(growth))
        _replace(connection, number, stored_series(connection, symbols), indices, incoming, changes)
    return changes


def stored_series(
    connection: Connection, symbols: Sequence[str], *, table: str = "prices", since: int = -(10**6)
) -> dict[str, Series]:
    # Sorting here takes a fraction of the time of ORDER BY, since the rows are nearly in order.
    value = "price" if table == "prices" else "growth"
    rows = connection.execute(
        f"""
        select symbol, date, {value} from {table}
        where {IN_BATCH} and date >= date '1970-01-01' + $since::integer
        """,
        batch_parameters(symbols) | {"since": since},
    ).to_arrow_table()
    names = rows["symbol"].combine_chunks().dictionary_encode()
    codes, days = names.indices.to_numpy(), rows["date"].cast(pa.int32()).to_numpy()
    order = np.argsort((codes.astype(np.int64) << 32) + days, kind="stable")
    found = SeriesSet(
        names.dictionary.to_pylist(), np.bincount(codes), days[order], rows[value].to_numpy()[order]
    )
    return found.by_symbol


def delete_symbols(connection: Connection, table: str, symbols: Sequence[str]) -> None:
    if symbols:
        connection.execute(f"delete from {table} where {IN_BATCH}", batch_parameters(symbols))


def _batches(symbols: Sequence[str]) -> Iterator[Sequence[str]]:
    return (symbols[at : at + _BATCH_SYMBOLS] for at in range(0, len(symbols), _BATCH_SYMBOLS))


def _first_days(incoming: SeriesSet, symbols: Sequence[str]) -> int:
    return min(int(incoming.by_symbol[symbol].days[0]) for symbol in symbols)


def compare(stored: Series | None, incoming: Series) -> tuple[np.ndarray, np.ndarray]:
    """Which of the incoming days are not stored, and which are stored with another value."""
    if stored is None:
        return np.ones(len(incoming.days), bool), np.zeros(len(incoming.days), bool)
    places = np.minimum(np.searchsorted(stored.days, incoming.days), len(stored.days) - 1)
    is_new = stored.days[places] != incoming.days
    return is_new, ~is_new & (stored.values[places] != incoming.values)


def _restate(connection: Connection, number: int, incoming: SeriesSet, changes: Changes) -> None:
    stored = stored_series(connection, incoming.symbols)
    wanted = {}
    for symbol, new in incoming.by_symbol.items():
        joined = join(stored[symbol], new)
        wanted[symbol] = joined.series
        if move_apart(stored[symbol], new):
            changes.moved_apart.append(symbol)
            continue  # its factors are not those of a split or dividend
        if joined.stored_factor != 1:
            changes.rescaled_stored[symbol] = joined.stored_factor
        if joined.incoming_factor != 1:
            changes.rescaled_incoming[symbol] = joined.incoming_factor
    _replace(connection, number, stored, wanted, incoming, changes)


def _replace(
    connection: Connection,
    number: int,
    stored: dict[str, Series],
    wanted: dict[str, Series],
    incoming: SeriesSet,
    changes: Changes,
) -> None:
    """Make the stored series equal the wanted ones, touching only the rows that differ."""
    written, outdated, revisions = {}, {}, []
    for symbol, new in wanted.items():
        is_new, differs = compare(stored.get(symbol), new)
        written[symbol] = Series(new.days[is_new | differs], new.values[is_new | differs])
        changes.added += int(is_new.sum())
        if old := stored.get(symbol):
            is_gone, is_revised = compare(new, old)
            outdated[symbol] = Series(
                old.days[is_gone | is_revised], old.values[is_gone | is_revised]
            )
            is_stated = np.isin(new.days[differs], incoming.by_symbol[symbol].days)
            changes.restated += int(is_stated.sum())
            revisions.append(
                SeriesSet.of({symbol: Series(new.days[differs], new.values[differs])})
                .to_arrow()
                .append_column("old_price", pa.array(old.values[is_revised]))
                .append_column("is_stated", pa.array(is_stated))
            )
    with registered(connection, SeriesSet.of(outdated).to_arrow()):
        connection.execute(
            """
            delete from prices using loaded
            where prices.symbol = loaded.symbol and prices.date = loaded.date
            """
        )
    _insert(connection, "prices", SeriesSet.of(written))
    if revisions:
        with registered(connection, pa.concat_tables(revisions)):
            connection.execute(
                """
                insert into price_revisions
                select symbol, date, ?, if(is_stated, 'restated', 'rescaled'), old_price, price
                from loaded
                """,
                [number],
            )


def _insert(connection: Connection, table: str, series: SeriesSet) -> int:
    if not series.symbols:
        return 0
    with registered(connection, series.to_arrow()):
        return scalar(connection, f"insert into {table} select * from loaded")


@contextmanager
def registered(connection: Connection, rows: pa.Table) -> Iterator[None]:
    connection.register("loaded", rows)
    yield
    connection.unregister("loaded")
