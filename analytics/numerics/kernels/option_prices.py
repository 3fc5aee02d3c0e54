"""Option prices: Black-Scholes-Merton, and Barone-Adesi and Whaley (1987) for early exercise.

`side` is 1 for a call and -1 for a put. `payout` is the underlying's continuous yield: a dividend
yield, a foreign rate, or the rate itself for a future. Inside, the strike is 1. Every loop is over
the scenarios and has no branch, so that it vectorizes.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from ...arrays import Flags, Floats, Values
from ..compiled import compiled
from ..elementary import polynomial, vector_exp, vector_log

LOWEST_VOLATILITY, HIGHEST_VOLATILITY = 1e-4, 20.0
# The price is at its maximum in the boundary, so its own error is the square of this.
_BOUNDARY_TOLERANCE = 1e-4
_MOST_STEPS = 60
_TINY = 1e-200  # in place of a spot or a time of zero
_PIVOT, _FARTHEST = 5.0, 40.0  # standard deviations


def _tail_series() -> tuple[float, ...]:
    """The normal's tail beyond z, times exp(z^2 / 2) (z + pivot), is smooth over all z in
    u = (z - pivot) / (z + pivot). This polynomial in u gives it to within rounding.
    """

    def scaled_tail(u: Values) -> Values:
        z = _PIVOT * (1.0 + u) / (1.0 - u)
        return 0.5 * special.erfcx(z * math.sqrt(0.5)) * (z + _PIVOT)

    return tuple(chebyshev.cheb2poly(chebyshev.chebinterpolate(scaled_tail, 21))[::-1].tolist())


_TAIL_SERIES = _tail_series()


@compiled
def option_prices(
    side: float,
    is_american: bool,
    strike: float,
    spot: Floats,
    years: Floats,
    rate: Floats,
    payout: Floats,
    volatility: Floats,
) -> Floats:
    moneyness, prices = np.empty(spot.size), np.empty(spot.size)
    drift, spread = np.empty(spot.size), np.empty(spot.size)
    kept, discount = np.empty(spot.size), np.empty(spot.size)
    for i in range(spot.size):
        kept[i], discount[i] = vector_exp(-payout[i] * years[i]), vector_exp(-rate[i] * years[i])
    for i in range(spot.size):
        moneyness[i], drift[i] = max(spot[i] / strike, _TINY), (rate[i] - payout[i]) * years[i]
        spread[i] = volatility[i] * math.sqrt(max(years[i], _TINY))
    for i in range(spot.size):
        prices[i] = _european(side, moneyness[i], drift[i], spread[i], kept[i], discount[i])[0]
    if is_american:
        _add_early_exercise(side, moneyness, drift, spread, kept, discount, prices)
    for i in range(spot.size):
        prices[i] = strike * prices[i] if years[i] > 0.0 else max(side * (spot[i] - strike), 0.0)
    return prices


@compiled
def _european(
    side: float, spot: float, drift: float, spread: float, kept: float, discount: float
) -> tuple[float, float, float]:
    """The price, the size of its delta, and the normal's bell curve at d1, with a peak of 1."""
    d1 = (vector_log(spot) + drift) / spread + 0.5 * spread
    d2, bell = d1 - spread, vector_exp(-0.5 * d1 * d1)
    delta = kept * _normal_cdf(side * d1, bell)
    price = side * (spot * delta - discount * _normal_cdf(side * d2, vector_exp(-0.5 * d2 * d2)))
    return max(price, 0.0), delta, bell


@compiled
def _normal_cdf(x: float, bell: float) -> float:
    z = min(abs(x), _FARTHEST)
    scale = 1.0 / (z + _PIVOT)
    tail = bell * scale * polynomial(_TAIL_SERIES, (z - _PIVOT) * scale)
    return tail if x < 0.0 else 1.0 - tail


@compiled
def _add_early_exercise(
    side: float,
    spot: Floats,
    drift: Floats,
    spread: Floats,
    kept: Floats,
    discount: Floats,
    prices: Floats,
) -> None:
    """Its premium is largest at the boundary beyond which to exercise, and falls as a power."""
    # Exercising early earns the payout on a call, and interest on a put.
    earns = (kept if side > 0.0 else discount) < 1.0
    power, boundary, premium = np.empty(spot.size), np.ones(spot.size), np.zeros(spot.size)
    for i in range(spot.size):
        variance, forgone = spread[i] * spread[i], 1.0 - discount[i]
        interest = -vector_log(discount[i]) / forgone if abs(forgone) > 1e-8 else 1.0
        tilt = 0.5 - drift[i] / variance
        power[i] = tilt + side * math.sqrt(tilt * tilt + 2.0 * interest / variance)
    # The last scenario's boundary, stretched by each one's volatility, is a close first guess.
    last = slice(spot.size - 1, spot.size)
    terms = drift[last], spread[last], kept[last], discount[last], power[last]
    _find_boundaries(side, earns[last], terms, boundary[last], premium[last])
    reach = vector_log(boundary[-1]) / spread[-1]
    for i in range(spot.size):
        boundary[i] = vector_exp(reach * min(spread[i], 2.0 * spread[-1]))
    _find_boundaries(side, earns, (drift, spread, kept, discount, power), boundary, premium)
    for i in range(spot.size):
        added = max(premium[i], 0.0) * vector_exp(power[i] * vector_log(spot[i] / boundary[i]))
        is_held = earns[i] & (side * (spot[i] - boundary[i]) < 0.0)
        # At absurd volatilities the approximation overshoots what the option can ever pay.
        price = min(prices[i] + added, spot[i] if side > 0.0 else 1.0) if is_held else 0.0
        prices[i] = max(max(price, prices[i]), side * (spot[i] - 1.0))


@compiled
def _find_boundaries(
    side: float, earns: Flags, terms: tuple[Floats, ...], boundary: Floats, premium: Floats
) -> None:
    """Newton's method, until the premium meets the payoff smoothly in every scenario."""
    drift, spread, kept, discount, power = terms
    steps = np.empty(boundary.size)
    for _ in range(_MOST_STEPS):
        for i in range(boundary.size):
            at = boundary[i]
            price, delta, bell = _european(side, at, drift[i], spread[i], kept[i], discount[i])
            premium[i] = side * (at - 1.0) - price
            miss = premium[i] - side * (1.0 - delta) * at / power[i]
            density = kept[i] * bell / (math.sqrt(2.0 * math.pi) * spread[i])
            steps[i] = -miss / (side * (1.0 - delta) * (1.0 - 1.0 / power[i]) + density / power[i])
        moving = 0
        for i in range(boundary.size):
            at = boundary[i]
            moves = earns[i] & (abs(steps[i]) > _BOUNDARY_TOLERANCE * at * min(spread[i], 1.0))
            # A boundary never lies out of the money.
            stepped = min(max(at + steps[i], 0.1 * at), 10.0 * at)
            boundary[i] = (max(stepped, 1.0) if side > 0.0 else min(stepped, 1.0)) if moves else at
            moving += moves
        if not moving:
            break
