"""Each position's value and sensitivities. A contract's come from revaluing it."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..instruments.bond import Bond
from ..instruments.option import Option
from ..market.currencies import CASH, cash_currency
from ..market.factors import Scenarios
from .positions import Position, Positions
from .revaluation import profit, state_of

# Differences on five points leave an error of the step's fourth power.
_STEPS = np.arange(-2.0, 3.0)
_SLOPE, _CURVATURE = np.array([[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) / 12.0
_PRICE_STEP, _VOLATILITY_STEP, _RATE_STEP, _DAY_STEP = 2e-4, 1e-5, 1e-5, 1e-3
_POINT, _BASIS_POINT = 0.01, 1e-4
_ROUNDING = 1e-9  # of the position, in the cash that the holdings leave


class Valued(NamedTuple):
    """In the book's money. The names are the columns of `valuations`."""

    symbol: str
    type: str
    quantity: float
    value: float
    exposure: float
    gamma: float = 0.0
    vega: float = 0.0
    theta: float = 0.0
    dv01: float = 0.0
    implied_volatility: float | None = None
    yield_to_maturity: float | None = None

    def scaled(self, factor: float) -> "Valued":
        sized = "quantity", "value", "exposure", "gamma", "vega", "theta", "dv01"
        return self._replace(**{name: factor * getattr(self, name) + 0.0 for name in sized})


def valuations(held: Positions, net_value: float) -> list[Valued]:
    found, market = [], held.market
    for row in np.flatnonzero(held.weights):
        symbol, value = market.symbols[row], held.weights[row] * held.sizing.position
        kind = "cash" if cash_currency(symbol) else "share"
        found.append(Valued(symbol, kind, value / market.prices[row, -1], value, value))
    found += [value_contract(held, each) for each in held.contracts]
    cash = net_value - math.fsum(each.value for each in found)
    is_held = abs(cash) > _ROUNDING * held.sizing.position
    return found + [Valued(CASH, "cash", cash, cash, 0.0)] * bool(is_held)


def value_contract(held: Positions, position: Position) -> Valued:
    instrument, day = position.instrument, held.day

    def profits(scenarios: Scenarios, later: float = day) -> Floats:
        return profit(position, state_of(held, scenarios), day, later)

    still = Scenarios.of(1, {})
    now, soon, after = (profits(still, day + k * _DAY_STEP).item() for k in range(3))
    theta = (4.0 * soon - after - 3.0 * now) / (2.0 * _DAY_STEP)
    value = position.value
    found = Valued(position.name, instrument.kind, position.quantity, value, value, theta=theta)
    if isinstance(instrument, Bond):
        rate, dv01 = instrument.yield_and_dv01(day, position.price)
        return found._replace(dv01=dv01 * position.point_value, yield_to_maturity=rate)

    moved = profits(Scenarios.of(_STEPS.size, {instrument.underlying: _PRICE_STEP * _STEPS}))
    found = found._replace(exposure=moved @ _SLOPE / _PRICE_STEP)
    if instrument.curve:
        shifts = dict.fromkeys(instrument.curve.factors, _RATE_STEP * _STEPS)
        slope = profits(Scenarios.of(_STEPS.size, shifts)) @ _SLOPE / _RATE_STEP
        found = found._replace(dv01=-_BASIS_POINT * slope)
    if not isinstance(instrument, Option):
        return found
    added = {instrument.volatility: _VOLATILITY_STEP * _STEPS}
    slope = profits(Scenarios(_STEPS.size, lambda _: 0.0 * _STEPS, added)) @ _SLOPE
    return found._replace(
        gamma=_POINT * (moved @ _CURVATURE) / _PRICE_STEP**2,
        vega=_POINT * slope / _VOLATILITY_STEP,
        implied_volatility=math.exp(position.mark),
    )
