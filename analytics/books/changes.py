"""What a book held one period ago, and what that would be today had it not traded."""

from typing import NamedTuple

import numpy as np

from ..market.prices import sum_in_order
from .book import Book
from .forecasts import Day, Outlook
from .positions import Positions, Sizing
from .track import HeldDays


class Previous(NamedTuple):
    as_of: np.datetime64
    position: float | None
    day: Day
    has_traded: bool | None  # None where its holdings then are not on file
    untraded: Day | None = None
    untraded_position: float | None = None


def previous_book(book: Book, days: HeldDays) -> Previous | None:
    """A new book has none, nor has one that was just idle."""
    if not days.dates.size or days.dates[-1] != book.as_of:
        return None
    as_of, then, length = days.as_of[-1], days.positions(-1), book.rules.window
    day = Outlook(then, book.frequency, as_of, length).day()
    position, has_traded, now = (_on_file if book.rules.holdings else _rebalanced)(
        book, then, as_of
    )
    found = Previous(as_of, position if position > 0.0 else None, day, has_traded)
    if now is None or now.sizing.position <= 0.0:
        return found
    is_scaled = book.rules.holdings and book.rules.set_position and not now.sizing.is_of_gross
    return found._replace(
        untraded=Outlook(now, book.frequency, book.as_of, length).day(),
        untraded_position=book.rules.set_position if is_scaled else now.sizing.position,
    )


def _on_file(
    book: Book, then: Positions, as_of: np.datetime64
) -> tuple[float, bool | None, Positions | None]:
    """A position in the settings scales the file's holdings to the same size on both days."""
    holdings, sizing = book.holdings, then.sizing
    position = float(sizing.position)
    if not sizing.is_of_gross:
        of_shares = position if book.contracts else book.accounts.net_value_of_shares(as_of)
        position = book.rules.set_position or of_shares
    if (listing := int(np.searchsorted(holdings.dates, as_of, side="right")) - 1) < 0:
        return position, None, None
    listed = np.vstack([holdings.quantities, holdings.cash, *holdings.contracts.values()])
    if (listed[:, listing] == listed[:, -1]).all():
        return position, False, None
    return position, True, book.accounts.latest(as_of, book.today.sizing.valued_on)[0]


def _rebalanced(book: Book, then: Positions, as_of: np.datetime64) -> tuple[float, bool, Positions]:
    """Fixed weights trade every period, back to those weights of the same position."""
    before, now = (book.market.prices[:, at] for at in (book.market.date_index(as_of), book.end))
    bought = book.position * then.weights
    amounts = np.where(then.weights != 0.0, bought * now / before, 0.0)
    value = book.position + float(sum_in_order(amounts - bought))
    weights = amounts / (value if value > 0.0 else np.inf)
    return book.position, True, Positions(book.market, weights, (), Sizing(book.as_of, value))
