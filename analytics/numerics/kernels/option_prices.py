"""Option prices: Black-Scholes-Merton, and Barone-Adesi and Whaley (1987) for early exercise.

`side` is 1 for a call and -1 for a put. `payout` is the underlying's continuous yield: a dividend
yield, a foreign rate, or the rate itself for a future.
"""

import math

import numpy as np

from ...arrays import Floats
from ..compiled import exact

LOWEST_VOLATILITY, HIGHEST_VOLATILITY = 1e-4, 20.0
_HALVINGS = 50
# The price is at its maximum in the boundary, so its own error is the square of this.
_BOUNDARY_TOLERANCE = 1e-4
_MOST_STEPS = 60


@exact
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
    prices = np.empty(spot.size)
    for i in range(spot.size):
        prices[i] = strike * _price(
            side, is_american, spot[i] / strike, years[i], rate[i], payout[i], volatility[i]
        )
    return prices


@exact
def implied_volatilities(
    side: float,
    is_american: bool,
    strike: float,
    spot: Floats,
    years: Floats,
    rate: Floats,
    payout: Floats,
    price: Floats,
) -> Floats:
    """By bisection. A price that no volatility gives ends at the lowest or the highest."""
    found = np.empty(spot.size)
    for i in range(spot.size):
        low, high = LOWEST_VOLATILITY, HIGHEST_VOLATILITY
        for _ in range(_HALVINGS):
            middle = math.sqrt(low * high)
            tried = _price(
                side, is_american, spot[i] / strike, years[i], rate[i], payout[i], middle
            )
            low, high = (middle, high) if strike * tried < price[i] else (low, middle)
        found[i] = high
    return found


@exact
def _price(
    side: float,
    is_american: bool,
    spot: float,
    years: float,
    rate: float,
    payout: float,
    volatility: float,
) -> float:
    """For a strike of 1, as in the functions below."""
    intrinsic = max(side * (spot - 1.0), 0.0)
    if years <= 0.0:
        return intrinsic
    spread, drift = volatility * math.sqrt(years), (rate - payout) * years
    kept, discount = math.exp(-payout * years), math.exp(-rate * years)
    european = _european(side, spot, drift, spread, kept, discount)[0]
    if not is_american:
        return european
    # Exercising early earns the payout on a call, and interest on a put.
    if (payout if side > 0.0 else rate) <= 0.0:
        return max(european, intrinsic)
    power = _power(side, drift, spread, rate * years / (1.0 - discount) if discount != 1.0 else 1.0)
    boundary, premium = _exercise_boundary(side, drift, spread, kept, discount, power)
    if side * (spot - boundary) >= 0.0:
        return max(european, intrinsic)
    price = european + max(premium, 0.0) * (spot / boundary) ** power
    # At absurd volatilities the approximation overshoots what the option can ever pay.
    return max(min(price, spot if side > 0.0 else 1.0), european, intrinsic)


@exact
def _european(
    side: float, spot: float, drift: float, spread: float, kept: float, discount: float
) -> tuple[float, float, float]:
    """The price, the size of its delta, and d1."""
    d1 = (np.log(spot) + drift) / spread + 0.5 * spread
    delta = kept * _normal_cdf(side * d1)
    price = side * (spot * delta - discount * _normal_cdf(side * (d1 - spread)))
    return max(price, 0.0), delta, d1


@exact
def _normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-x * math.sqrt(0.5))


@exact
def _power(side: float, drift: float, spread: float, interest: float) -> float:
    """The premium for early exercise grows as this power of the spot."""
    variance = spread * spread
    tilt = 0.5 - drift / variance
    return tilt + side * math.sqrt(tilt * tilt + 2.0 * interest / variance)


@exact
def _exercise_boundary(
    side: float, drift: float, spread: float, kept: float, discount: float, power: float
) -> tuple[float, float]:
    """The spot beyond which to exercise, and the premium there.

    Newton's method, from the strike: the miss is concave, so its steps never overshoot.
    """
    boundary, premium = 1.0, 0.0
    for _ in range(_MOST_STEPS):
        price, delta, d1 = _european(side, boundary, drift, spread, kept, discount)
        premium = side * (boundary - 1.0) - price
        miss = premium - side * (1.0 - delta) * boundary / power
        density = kept * math.exp(-0.5 * d1 * d1) / (math.sqrt(2.0 * math.pi) * spread)
        step = -miss / (side * (1.0 - delta) * (1.0 - 1.0 / power) + density / power)
        if not abs(step) > _BOUNDARY_TOLERANCE * boundary * min(spread, 1.0):
            break
        boundary = max(boundary + step, 0.1 * boundary)
    return boundary, premium
