"""How much each holding's events bear on a book."""

import math

import numpy as np

from ..arrays import Dates, Floats
from ..market.factors import RiskFactor, Scenarios
from ..signals import Signals
from .positions import Positions

_FIRST_GUESS, _USUAL = 2.25, 4.0  # an event's variance over an ordinary day's: unseen, and at large
_LEAST_ADDED = 0.1


def book_signals(held: Positions, moves: Scenarios, dates: Dates, returns: Floats) -> Signals:
    """From a window's moves, their dates, and the book's returns under them.

    The model learns one size for the book's events. So the holding whose events widen the book
    most has the strength of its part of the variance, and the others are in proportion to it.
    """
    market = held.market
    symbols = [symbol for symbol in market.events if held.weights[market.rows[symbol]]]
    if not (symbols and returns.any()):
        return market.signals
    parts, widenings = np.empty(len(symbols)), np.empty((2, len(symbols)))
    for number, symbol in enumerate(symbols):
        squares = np.square(held.weights[market.rows[symbol]] * moves.move(RiskFactor(symbol)))
        parts[number] = part = squares.sum() / (returns @ returns)
        days = dates.searchsorted(market.events[symbol][market.events[symbol] > dates[0]])
        for after in range(2):
            seen = squares[days[days + after < dates.size] + after] / max(squares.mean(), 1e-300)
            added = max((seen.sum() + _FIRST_GUESS) / (seen.size + 1) - 1.0, _LEAST_ADDED)
            widenings[after, number] = math.sqrt(1.0 + part * added) - 1.0
    largest = np.minimum(parts[widenings.argmax(axis=1)], 1.0)
    strengths = np.log(1.0 + (_USUAL - 1.0) * largest) / np.log(_USUAL)
    strengths = strengths[:, None] * widenings / widenings.max(axis=1, keepdims=True).clip(1e-300)
    own, counts = market.signals, [market.events[symbol].size for symbol in symbols]
    return own.with_events(
        np.concatenate([own.event_dates, *(market.events[symbol] for symbol in symbols)]),
        np.hstack([own.event_shares, np.repeat(np.square(strengths), counts, axis=1)]),
    )
