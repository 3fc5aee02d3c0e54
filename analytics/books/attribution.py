"""Divides today's risk among a book's positions, from the columns of its revaluation."""

from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Floats, Integers
from ..market.factors import Scenarios
from ..portfolios.equally_likely import EquallyLikely
from .book import Book
from .parts import risk_parts
from .revaluation import unit_profits, unit_weights


class Share(NamedTuple):
    """One position's. The names are the columns of `internal.risk_shares`."""

    symbol: str
    weight: float
    share: float
    marginal_share: float | None
    currency_share: float
    standalone_share: float
    carry: float


def position_weights(book: Book) -> dict[str, float]:
    """Each position's value over the book's position, in the order of `unit_profits`."""
    held = book.today
    weights = {book.market.symbols[row]: float(held.weights[row]) for row in book.rows}
    return weights | {each.name: each.value / held.sizing.position for each in held.contracts}


def risk_shares(book: Book) -> list[Share]:
    """At today's volatility. None has a share if the worst periods sum to no loss."""
    held, window = book.today, book.window
    scenarios = book.market.window(window, book.end).then_no_move()
    returns = _unit_returns(book, scenarios)
    returns, thetas = returns[:-1] - returns[-1], returns[-1]
    from_rates = _from_rates(book, scenarios, returns, thetas, window)
    units = unit_weights(held, book.rows)
    if (parts := risk_parts(returns, from_rates, units)) is None:
        return []
    shares = parts.marginal * units
    # Theta is no risk to share out: each position keeps its own.
    carries = shares * (thetas @ units) - thetas * units
    found = []
    for column, (name, weight) in enumerate(position_weights(book).items()):
        marginal = parts.marginal[column] if column < book.rows.size else None
        rest = parts.currency[column] + 0.0, parts.standalone[column], carries[column]
        found.append(Share(name, weight, shares[column], marginal, *rest))
    return found


def revalued_sample(book: Book, dates: Dates, quantile_rule: str) -> EquallyLikely:
    """Today's positions, aged by a period, under each move between these dates."""
    scenarios = book.market.window(book.market.date_index(dates), book.end)
    units = unit_weights(book.today, book.rows)
    return EquallyLikely(_unit_returns(book, scenarios), units, book.rules.is_log, quantile_rule)


def _unit_returns(book: Book, scenarios: Scenarios) -> Floats:
    return unit_profits(book.today, book.rows, scenarios, book.outlook.ageing(1))


def _from_rates(
    book: Book, scenarios: Scenarios, returns: Floats, thetas: Floats, window: Integers
) -> Floats:
    """The part of each return that would go if exchange rates stood still."""
    market, instruments = book.market, [each.instrument for each in book.today.contracts]
    rates = {each.exchange_rate for each in instruments if each.exchange_rate}
    rates |= {each.underlying for each in instruments if each.is_on_currency}
    found = np.zeros_like(returns)
    if rates:
        found = returns - (_unit_returns(book, scenarios.without(frozenset(rates)))[:-1] - thetas)
    for column, symbol in enumerate(market.symbols[row] for row in book.rows):
        moves = book.universe.pricing.rate_returns(
            symbol, market.series[symbol], market.dates[window]
        )
        found[:, column] = (1.0 + returns[:, column]) * moves / (1.0 + moves)
    return found
