"""Quantiles of a distribution function that has no inverse in closed form."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ..arrays import Floats, Values

_MAX_STEPS = 200
# Aiming a hair below the level picks the lowest quantile where the cdf is flat at that level.
_NUDGE = 1e-15


def invert_cdf(
    cdf: Callable[[Values], Values],
    log_density: Callable[[Values], Values],
    levels: Floats,
    low: Values,
    high: Values,
) -> Floats:
    """The quantile at each level, which must lie between its `low` and `high`.

    Newton's method runs on the cdf's normal score, which is nearly linear. A step that leaves the
    bracket or does not shrink is replaced by bisection.
    """
    target = special.ndtri(levels * (1.0 - _NUDGE))
    loss, last_step = 0.5 * (low + high), high - low
    tolerance = 1e-9 * last_step + 1e-14 * np.abs(loss)
    found, places = np.empty(levels.size), np.arange(levels.size)
    with np.errstate(all="ignore"):
        for _ in range(_MAX_STEPS):
            score = special.ndtri(cdf(loss))
            slope = np.sqrt(2.0 * np.pi) * np.exp(log_density(loss) + 0.5 * score**2)
            is_below = score < target
            low, high = np.where(is_below, loss, low), np.where(is_below, high, loss)
            step = (target - score) / slope
            is_sound = (loss + step >= low) & (loss + step <= high) & (abs(step) < last_step)
            step = np.where(is_sound, step, 0.5 * (low + high) - loss)
            loss, last_step = loss + step, abs(step)
            found[places] = loss
            is_open = last_step > tolerance
            if not is_open.any():
                break
            if not is_open.all():
                state = loss, low, high, target, last_step, tolerance
                loss, low, high, target, last_step, tolerance = (x[is_open] for x in state)
                places = places[is_open]
    return found
