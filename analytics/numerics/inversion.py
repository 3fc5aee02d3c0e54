"""Quantiles of a distribution function that has no inverse in closed form."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ..arrays import Floats, Integers, Values
from .compiled import exact

_MAX_STEPS = 200
# Aiming a hair below the level picks the lowest quantile where the cdf is flat at that level.
_NUDGE = 1e-15
_LOSS, _LOW, _HIGH, _TARGET, _LAST_STEP, _TOLERANCE = range(6)


def invert_cdf(
    cdf: Callable[[Values], Values],
    log_density: Callable[[Values], Values],
    levels: Floats,
    low: Floats,
    high: Floats,
) -> Floats:
    """The quantile at each level, which must lie between its `low` and `high`.

    Newton's method runs on the cdf's normal score, which is nearly linear. A step that leaves the
    bracket or does not shrink is replaced by bisection.
    """
    target = special.ndtri(levels * (1.0 - _NUDGE))
    middle, width = 0.5 * (low + high), high - low
    searches = np.array([middle, low, high, target, width, 1e-9 * width + 1e-14 * np.abs(middle)])
    found, unsettled = searches[_LOSS], np.arange(levels.size)
    with np.errstate(all="ignore"):
        for _ in range(_MAX_STEPS):
            if not unsettled.size:
                break
            loss = found[unsettled]
            count = _step(searches, unsettled, special.ndtri(cdf(loss)), log_density(loss))
            unsettled = unsettled[:count]
    return found


@exact
def _step(searches: Floats, unsettled: Integers, scores: Floats, log_densities: Floats) -> int:
    """Advance these searches. Move those that go on to the front, and return their number."""
    count = 0
    for i in range(unsettled.size):
        index = unsettled[i]
        loss, miss = searches[_LOSS, index], searches[_TARGET, index] - scores[i]
        searches[_LOW if miss > 0.0 else _HIGH, index] = loss
        low, high = searches[_LOW, index], searches[_HIGH, index]
        step = miss / (
            math.sqrt(2.0 * math.pi) * np.exp(log_densities[i] + 0.5 * np.square(scores[i]))
        )
        if not (low <= loss + step <= high and abs(step) < searches[_LAST_STEP, index]):
            step = 0.5 * (low + high) - loss
        searches[_LOSS, index], searches[_LAST_STEP, index] = loss + step, abs(step)
        if abs(step) > searches[_TOLERANCE, index]:
            unsettled[count] = index
            count += 1
    return count
