"""Black-Scholes, and its inverse, for options on a forward of 1 with no discounting.

By put-call parity a call and a put at one strike have the same time value, which is the price of
whichever is out of the money. Working in it keeps the digits of a deep in-the-money option.
"""

import numpy as np
from scipy import special

from ..arrays import Floats, Values

_SPREAD_RANGE = (1e-8, 20.0)
_HALVINGS = 56


def intrinsic_value(moneyness: Floats, is_call: Values) -> Floats:
    return np.maximum(np.where(is_call, 1.0 - moneyness, moneyness - 1.0), 0.0)


def time_value(moneyness: Floats, spread: Values) -> Floats:
    """`spread` is the volatility times the root of the years to expiry."""
    side = np.where(moneyness >= 1.0, 1.0, -1.0)
    d1 = 0.5 * spread - np.log(moneyness) / spread
    value = side * (special.ndtr(side * d1) - moneyness * special.ndtr(side * (d1 - spread)))
    return np.maximum(value, 0.0)


def implied_spread(moneyness: Floats, value: Floats) -> Floats:
    """The spread at which the time value is `value`; NaN where there is none."""
    low, high = (np.full(moneyness.shape, bound) for bound in _SPREAD_RANGE)
    exists = (time_value(moneyness, low) < value) & (value < time_value(moneyness, high))
    for _ in range(_HALVINGS):
        middle = np.sqrt(low * high)
        is_below = time_value(moneyness, middle) < value
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return np.where(exists, high, np.nan)
