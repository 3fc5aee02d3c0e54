"""Keeps `price_bars` in step with `prices`."""

from collections.abc import Mapping

import numpy as np

from ..duck import Connection, scalar
from ..reading.prices.bar_figures import lie_inside, no_bars, scaled
from ..reading.prices.series import Series, SeriesSet
from .rescaling import join, move_apart, rescaled_days, within_rounding
from .stored import delete_rows, registered


def with_merged_bars(stored: Series, incoming: Series, closes: Series) -> Series:
    """`closes`, which are the stored and the incoming closes joined, with their bars.

    Each incoming figure takes the stored one's place, and moves as its close did in the joining.
    """
    if stored.bars is None and incoming.bars is None:
        return closes
    bars = carried_bars(stored, closes, is_same_security=not move_apart(stored, incoming))
    if incoming.bars is not None:
        indexes = np.searchsorted(closes.days, incoming.days)
        new = scaled(incoming.bars, _ratios(closes.values[indexes], incoming.values))
        bars[indexes] = np.where(np.isnan(new), bars[indexes], new)
    return closes._replace(bars=bars)


def filled_in(incoming: Series, stored: Series | None) -> Series:
    """With the stored figures where its bars lack one. The two agree on their closes."""
    new, old = bars_on(incoming.days, incoming), bars_on(incoming.days, stored)
    return incoming._replace(bars=np.where(np.isnan(new), old, new))


def carried_bars(stored: Series, closes: Series, *, is_same_security: bool = True) -> np.ndarray:
    """The stored bars, for closes that may have changed.

    A bar is rescaled with its close. Beside a corrected close it stays only if it holds that close.
    """
    bars = no_bars(len(closes.days))
    if stored.bars is None:
        return bars
    _, in_stored, in_closes = np.intersect1d(stored.days, closes.days, True, return_indices=True)
    old, new, kept = stored.values[in_stored], closes.values[in_closes], stored.bars[in_stored]
    factors = np.where(old == new, 1.0, np.nan)
    is_positive = (old > 0) & (new > 0)
    if is_same_security and (old != new).any():
        holds_close = lie_inside(new, kept)
        factors[holds_close] = 1.0
        if is_positive.any():
            pairs = old[is_positive], new[is_positive]
            moves = rescaled_days(*pairs) | (within_rounding(*pairs) & ~holds_close[is_positive])
            factors[np.flatnonzero(is_positive)[moves]] = _ratios(pairs[1], pairs[0])[moves]
    bars[in_closes] = scaled(kept, factors)
    return bars


def joined_with_bars(stored: Series | None, incoming: Series) -> Series:
    """What loading `incoming` makes of a series, worked out without the database."""
    if stored is None:
        return incoming
    return with_merged_bars(stored, incoming, join(stored, incoming).series)


def _ratios(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.where(new == old, 1.0, new / old)


def bars_on(days: np.ndarray, series: Series | None) -> np.ndarray:
    bars = no_bars(len(days))
    if series is not None and series.bars is not None:
        indexes = np.searchsorted(series.days, days)
        is_held = indexes < np.searchsorted(series.days, days, side="right")
        bars[is_held] = series.bars[indexes[is_held]]
    return bars


def have_new_bars(stored: Series | None, incoming: Series) -> np.ndarray:
    """Which incoming days give an open, high or low that is not stored."""
    if incoming.bars is None:
        return np.zeros(len(incoming.days), bool)
    differs = incoming.bars != bars_on(incoming.days, stored)
    return np.any(differs & ~np.isnan(incoming.bars), axis=1)


def write_bars(
    connection: Connection, stored: Mapping[str, Series], wanted: Mapping[str, Series]
) -> int:
    """Store the wanted days' bars, touching only those that differ. Return how many are written."""
    written, outdated = {}, {}
    for symbol, new in wanted.items():
        if new.bars is not None:
            old = bars_on(new.days, stored.get(symbol))
            differs = np.any((old != new.bars) & ~(np.isnan(old) & np.isnan(new.bars)), axis=1)
            written[symbol] = new.at(differs)
            outdated[symbol] = new.at(differs & ~np.isnan(old).all(axis=1))
    delete_rows(connection, "price_bars", SeriesSet.of(outdated))
    return insert_bars(connection, SeriesSet.of(written))


def insert_bars(connection: Connection, series: SeriesSet) -> int:
    if series.bars is None:
        return 0
    with registered(connection, series.to_arrow(with_bars=True)):
        query = """
            insert into price_bars select symbol, date, open, high, low from loaded
            where coalesce(open, high, low) is not null
        """
        return scalar(connection, query)
