"""Each window's losses over every span of several periods, relative to the volatility before it."""

import math

import numpy as np

from ...arrays import Floats, Integers
from ..compiled import compiled

# Volatility returns towards its mean within a horizon. This is the share of the latest in it.
_LATEST_SHARE = 0.7


@compiled
def standardize_sums(
    sums: Floats,
    starts: Integers,
    counts: Integers,
    past_volatility: Floats,
    volatility: Floats,
    drift: Floats,
    horizon: int,
    residuals: Floats,
) -> Floats:
    """Write each window's standardized sums, padded with infinity.

    `sums[t]` is the loss over the span that begins with period t. Returns the scale of the span
    after each window: the blend of its next volatility with its mean one.
    """
    scales = np.empty(counts.size)
    for day in range(counts.size):
        past, out = past_volatility[day, : counts[day]], residuals[day]
        total = 0.0
        for i in range(past.size):
            total += past[i]
        anchor = (1.0 - _LATEST_SHARE) * total / past.size
        own = sums[starts[day] : starts[day] + max(past.size - horizon + 1, 0)]
        for i in range(own.size):
            out[i] = (own[i] - drift[day]) / (_LATEST_SHARE * past[i] + anchor)
        for i in range(own.size, out.size):
            out[i] = math.inf
        scales[day] = _LATEST_SHARE * volatility[day] + anchor
    return scales
