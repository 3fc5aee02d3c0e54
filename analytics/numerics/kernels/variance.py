"""Variance filters: each period's variance is a weighted sum of the last one and the last shock.

A filter is a row of (location, first shock variance, omega, weight of a gain, weight of a loss,
beta). EWMA and GARCH are special cases of it.
"""

import math

import numpy as np

from ...arrays import Floats, Integers
from ..compiled import compiled

LOCATION, BACKCAST, OMEGA, ON_GAIN, ON_LOSS, BETA = range(6)
FILTER_SIZE = 6
# As a share of the window's variance. It only keeps a residual finite.
SMALLEST_VARIANCE = 1e-8

_BACKCAST_WEIGHTS = 0.94 ** np.arange(75)


@compiled
def backcast(window: Floats, location: float) -> float:
    """The variance before the window: a mean of its first squares, weighted as arch does."""
    total = weight = 0.0
    for i in range(min(window.size, _BACKCAST_WEIGHTS.size)):
        total += _BACKCAST_WEIGHTS[i] * np.square(window[i] - location)
        weight += _BACKCAST_WEIGHTS[i]
    return total / weight


@compiled
def ewma_filters(losses: Floats, starts: Integers, ends: Integers, decay: float) -> Floats:
    """Each window's EWMA as a filter row: no mean, no constant, and equal weights."""
    filters = np.empty((ends.size, FILTER_SIZE))
    for day in range(ends.size):
        row = filters[day]
        row[LOCATION], row[BACKCAST] = 0.0, backcast(losses[starts[day] : ends[day]], 0.0)
        row[OMEGA], row[ON_GAIN], row[ON_LOSS], row[BETA] = 0.0, 1.0 - decay, 1.0 - decay, decay
    return filters


@compiled
def run_filters(
    losses: Floats,
    starts: Integers,
    ends: Integers,
    filters: Floats,
    residuals: Floats,
    past: Floats,
) -> Floats:
    """Write each window's standardized residuals, padded with infinity, and its `past` volatility.

    Returns the volatility of the period after each window. Where nothing will read `past`, one row
    serves every window.
    """
    volatilities = np.empty(ends.size)
    for day in range(ends.size):
        window, row, out = losses[starts[day] : ends[day]], filters[day], residuals[day]
        variances = past[day % len(past)]  # until their roots replace them
        location, omega, beta = row[LOCATION], row[OMEGA], row[BETA]
        on_gain, on_loss = row[ON_GAIN], row[ON_LOSS]
        squares = 0.0
        for i in range(window.size):
            shock = window[i] - location
            squares += shock * shock
            out[i] = omega + (on_loss if shock > 0.0 else on_gain) * shock * shock
        variance = omega + (0.5 * (on_gain + on_loss) + beta) * row[BACKCAST]
        for i in range(window.size):
            variances[i] = variance
            variance = out[i] + beta * variance
        floor = SMALLEST_VARIANCE * squares / window.size
        for i in range(window.size):
            variances[i] = math.sqrt(max(variances[i], floor))
            out[i] = (window[i] - location) / variances[i]
        for i in range(window.size, out.size):
            out[i] = math.inf
        volatilities[day] = math.sqrt(max(variance, floor))
    return volatilities
