"""Writes one load's series into `prices` and `price_bars`, and changes into `price_revisions`."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from ..building.queries import IN_BATCH, batch_parameters
from ..duck import Connection, scalar
from ..reading.prices.currencies import Currencies
from ..reading.prices.returns import compound
from ..reading.prices.series import Series, SeriesSet
from .bars import filled_in, have_new_bars, insert_bars, with_merged_bars, write_bars
from .price_changes import compare, note_changes
from .rescaling import join, mostly_differ, move_apart, overlay
from .stored import (
    batches,
    delete_rows,
    delete_symbols,
    registered,
    stored_series,
    stored_with_bars,
)


@dataclass
class Changes:
    """What one load did to the stored series."""

    added: int = 0
    restated: int = 0
    bars: int = 0  # new or changed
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
    unknown = incoming.only(set(incoming.symbols) - known)
    note_changes(connection, {}, unknown.by_symbol)
    changes.added += _insert(connection, "prices", unknown)
    changes.bars += insert_bars(connection, unknown)
    read_stored = stored_series if incoming.bars is None else stored_with_bars
    for symbols in batches(sorted(known)):
        stored = read_stored(connection, symbols, since=_first_days(incoming, symbols))
        additions, new_bars, disputed = {}, {}, []
        for symbol in symbols:
            new = incoming.by_symbol[symbol]
            is_new, differs = compare(stored.get(symbol), new)
            if differs.any():
                disputed.append(symbol)
            else:
                additions[symbol] = Series(new.days[is_new], new.values[is_new])
                if new.bars is not None:
                    news = new.at(have_new_bars(stored.get(symbol), new))
                    new_bars[symbol] = filled_in(news, stored.get(symbol))
        note_changes(connection, stored, additions, are_additions=True)
        changes.added += _insert(connection, "prices", SeriesSet.of(additions))
        changes.bars += write_bars(connection, stored, new_bars)
        if disputed:
            _restate(connection, number, incoming.only(disputed), changes)
    return changes


def merge_returns(connection: Connection, number: int, incoming: SeriesSet) -> Changes:
    """The index is compounded afresh from all returns; its earlier part keeps its bits."""
    changes = Changes()
    for symbols in batches(incoming.symbols):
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


def merge_values(
    connection: Connection, number: int, incoming: SeriesSet, value_kind: str
) -> Changes:
    """Levels and profits have no splits or dividends, so a load changes only the dates it has."""
    changes = Changes()
    for symbols in batches(incoming.symbols):
        stored = stored_series(connection, symbols, since=_first_days(incoming, symbols))
        wanted = {
            symbol: overlay(stored[symbol], new) if symbol in stored else new
            for symbol, new in incoming.only(symbols).by_symbol.items()
        }
        changes.moved_apart += [
            symbol
            for symbol in sorted(stored)
            if mostly_differ(stored[symbol], incoming.by_symbol[symbol])
        ]
        _replace(connection, number, stored, wanted, incoming, changes)
        delete_symbols(connection, "internal.loaded_kinds", symbols)
        connection.execute(
            "insert into internal.loaded_kinds select unnest(?::varchar[]), ?",
            [list(symbols), value_kind],
        )
    return changes


def _first_days(incoming: SeriesSet, symbols: Sequence[str]) -> int:
    return min(int(incoming.by_symbol[symbol].days[0]) for symbol in symbols)


def _restate(connection: Connection, number: int, incoming: SeriesSet, changes: Changes) -> None:
    stored = stored_with_bars(connection, incoming.symbols)
    wanted = {}
    for symbol, new in incoming.by_symbol.items():
        joined = join(stored[symbol], new)
        wanted[symbol] = with_merged_bars(stored[symbol], new, joined.series)
        if move_apart(stored[symbol], new):
            changes.moved_apart.append(symbol)
            continue  # its factors are not those of a split or dividend
        if joined.stored_factor != 1:
            changes.rescaled_stored[symbol] = joined.stored_factor
        if joined.incoming_factor != 1:
            changes.rescaled_incoming[symbol] = joined.incoming_factor
    _replace(connection, number, stored, wanted, incoming, changes)
    changes.bars += write_bars(connection, stored, wanted)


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
    note_changes(connection, stored, wanted)
    delete_rows(connection, "prices", SeriesSet.of(outdated))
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
