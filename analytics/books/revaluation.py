"""Revalues a book's positions under scenarios. Every figure of a book starts here."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from ..arrays import Floats, Integers
from ..instruments.base import AT_ONCE, Ageing
from ..market.factors import MarketState, RiskFactor, Scenarios
from .positions import Position, Positions


def unit_profits(
    held: Positions, rows: Integers, scenarios: Scenarios, ageing: Ageing = AT_ONCE
) -> Floats:
    """A row for each scenario. There is a column for one unit of money in each of these symbols,
    and then one for each contract as it is held, as a fraction of the position.
    """
    columns = [scenarios.move(RiskFactor(held.market.symbols[row])) for row in rows]
    columns += [each / held.sizing.position for each in contract_profits(held, scenarios, ageing)]
    return np.column_stack(columns)


def unit_weights(held: Positions, rows: Integers) -> Floats:
    """What multiplies each column of `unit_profits`."""
    return np.append(held.weights[rows], np.ones(len(held.contracts)))


def book_returns(held: Positions, scenarios: Scenarios, ageing: Ageing = AT_ONCE) -> Floats:
    """The weighted sum of each row of `unit_profits`, without the memory for its columns."""
    returns = scenarios.weighted_returns(held.market.symbols, held.weights)
    if held.contracts:
        returns += sum(contract_profits(held, scenarios, ageing)) / held.sizing.position
    return returns


def contract_profits(held: Positions, scenarios: Scenarios, ageing: Ageing) -> Iterator[Floats]:
    """Each contract's, in the book's money, with what it pays meanwhile."""
    if not held.contracts:
        return
    day, length = held.day, ageing.trading_days

    @cache
    def state_after(days: int) -> MarketState:
        return state_of(
            held, scenarios.part_way(days / length, length) if days < length else scenarios
        )

    for each in held.contracts:
        instrument, days = each.instrument, length
        if length > 1 and instrument.expiry is not None:  # later moves do not reach it
            days = min(max(ageing.trading_days_left(day, instrument.expiry), 1), length)
        yield profit(each, state_after(days), day, instrument.aged(day, ageing))


def state_of(held: Positions, scenarios: Scenarios) -> MarketState:
    return held.market.state(held.market.date_index(held.sizing.valued_on), scenarios)


def profit(held: Position, state: MarketState, day: int, later: float) -> Floats:
    """From `day` to `later`. A future's gain alone is converted, since it has no value."""
    instrument = held.instrument
    prices, rates = instrument.price(state, held.mark, day, later), instrument.rates(state)
    paid = held.price * (rates if instrument.is_margined else held.rate)
    return held.quantity * instrument.point_value * (prices * rates - paid)
