"""Counts of values in bins of equal width."""

import math

import numpy as np

from ..arrays import Floats, Integers
from ..models.sample import CONSTANT_TOLERANCE
from ..numerics.sorted_window import value_at

_FEWEST_BINS, _MOST_BINS = 10, 200


def histogram(
    ascending: Floats, bins: int | None = None, quartile_range: float | None = None
) -> dict[str, Floats | Integers] | None:
    """The columns of a histogram; None if the values do not vary.

    Without `bins`, they have Freedman and Diaconis's width, 2 * quartile range / n^(1/3).
    """
    if not (n := ascending.size):
        return None
    lowest, highest = ascending.item(0), ascending.item(-1)
    if not (span := highest - lowest) > CONSTANT_TOLERANCE * max(highest, -lowest):
        return None
    if quartile_range is None:
        quartile_range = value_at(ascending, 0.75 * (n - 1)) - value_at(ascending, 0.25 * (n - 1))
    if bins is None:
        wanted = span * math.cbrt(n) / (2.0 * quartile_range) if quartile_range else math.inf
        bins = max(_FEWEST_BINS, math.ceil(min(wanted, _MOST_BINS)))
    width = span / bins
    starts = lowest + np.arange(bins) * width
    # Prices move in ticks and so often lie on an edge, where a division could be one bin out.
    below = np.append(ascending.searchsorted(starts), n)
    counts = below[1:] - below[:-1]
    return {
        "bin_start": starts,
        "bin_end": np.append(starts[1:], highest),
        "n": counts,
        "cumulative_n": below[1:],
        "density": counts / (n * width),
        "cumulative_share": below[1:] / n,
    }
