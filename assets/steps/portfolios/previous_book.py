"""What a portfolio held one period ago, and what that would be today had it not traded."""

from typing import NamedTuple

import numpy as np

from ....analytics.arrays import Floats
from ....analytics.portfolios.forecasts import Day
from ....analytics.portfolios.panel import sum_in_order
from ....analytics.portfolios.track import BookHistory, amounts_on
from ....warehouse.building.rows import Row
from .book import Book


class _Held(NamedTuple):
    """The previous holdings: their position then, and their weights and position now."""

    position: float
    has_traded: bool | None  # None where they are not on file
    amounts_now: Floats
    value_now: float


def previous_book_rows(book: Book, track: BookHistory) -> list[Row]:
    """Its row of `internal.previous_books`. A new book has none, nor one that was just idle."""
    if not track.dates.size or track.dates[-1] != book.as_of:
        return []
    as_of, weights = track.as_of[-1], np.ascontiguousarray(track.weights[:, -1])
    length = book.settings.history.window
    day = Day.of(book.market, weights, book.frequency, as_of, length)
    held = _on_file(book, as_of) if book.rules.holdings else _rebalanced(book, as_of, weights)
    row = {"symbol": book.name, "as_of": as_of.item(), "has_traded": held.has_traded}
    row |= {"position": held.position if held.position > 0.0 else None}
    row |= {"return_dates": day.return_dates, "returns": day.returns}
    if held.has_traded and held.value_now > 0.0:
        now = held.amounts_now / held.value_now
        day = Day.of(book.market, now, book.frequency, book.as_of, length)
        row |= {"untraded_dates": day.return_dates, "untraded_returns": day.returns}
        is_scaled = book.rules.holdings and book.set_position
        row["untraded_position"] = book.position if is_scaled else held.value_now
    return [row]


def _on_file(book: Book, as_of: np.datetime64) -> _Held:
    """A position in the settings scales the file's holdings to the same size on both days."""
    holdings, market = book.holdings, book.market
    place = int(np.searchsorted(holdings.dates, as_of, side="right")) - 1
    listed = np.vstack([holdings.quantities_of(market.symbols), holdings.cash])
    before = listed[:, max(place, 0)]
    quantities, cash = before[:-1], before[-1]
    value_then = float(sum_in_order(amounts_on(market, quantities, as_of)) + cash)
    amounts = quantities * market.prices[:, -1]
    has_traded = None if place < 0 else bool((before != listed[:, -1]).any())
    value_now = float(sum_in_order(amounts) + cash)
    return _Held(book.set_position or value_then, has_traded, amounts, value_now)


def _rebalanced(book: Book, as_of: np.datetime64, weights: Floats) -> _Held:
    """Fixed weights trade every period, back to those weights of the same position."""
    then, now = (
        book.market.prices[:, place] for place in (book.market.date_index(as_of), book.end)
    )
    bought = book.position * weights
    amounts = np.where(weights != 0.0, bought * now / then, 0.0)
    value_now = book.position + float(sum_in_order(amounts - bought))
    return _Held(book.position, True, amounts, value_now)
