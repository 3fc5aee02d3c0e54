"""The twelve months of a series with the highest expected shortfall."""

import math

import numpy as np

from ..arrays import Dates, Floats, Values
from ..market.calendars import years_before
from ..outcomes import FitError

TAIL_ONE_IN = 40  # the tail beyond 97.5%
# Twelve months with fewer returns than this, against the typical twelve, have a gap in them.
_MIN_COVERAGE = 0.8


def tail_count(n: Values) -> Values:
    """2.5% of n losses, which need not be a whole number, and at least one."""
    return np.maximum(n / TAIL_ONE_IN, 1.0)


def stress_shortfall(losses: Floats) -> float:
    """The mean of the worst 2.5% of the losses. The last of them counts in part."""
    least = _least_in_tail(losses)
    return float(least + np.maximum(losses - least, 0.0).sum() / tail_count(losses.size))


def _least_in_tail(losses: Floats) -> float:
    return np.sort(losses).item(-math.ceil(tail_count(losses.size)))


def worst_year(dates: Dates, losses: Floats, first_price: np.datetime64, frequency: str) -> slice:
    """Many windows share the worst days; of those, this is the one whose losses sum highest.

    For any level, a window's ES is at most the level plus its summed excesses over the tail
    count, and running sums give that bound for all windows at once. The bound is exact at the
    window's own VaR, so sorting a few windows settles the search.
    """
    if frequency in ("daily", "weekly"):
        times, openings = dates, years_before(dates, 1)
    else:  # a month's last trading day wanders, so count whole months
        times, first_price = dates.astype("datetime64[M]"), first_price.astype("datetime64[M]")
        openings = times - 12
    ends = np.flatnonzero(openings >= first_price) + 1
    if not ends.size:
        raise FitError("too_short", "The prices cover less than twelve months.")
    starts = np.searchsorted(times, openings[ends - 1], side="right")
    is_full = ends - starts >= _MIN_COVERAGE * np.median(ends - starts)
    starts, ends = starts[is_full], ends[is_full]

    def window_sums(values: Floats) -> Floats:
        running = np.append(0.0, np.cumsum(values))
        return running[ends] - running[starts]

    totals, counts = window_sums(losses), tail_count(ends - starts)
    tolerance = 1e-10 * np.abs(losses).max()
    bounds = np.full(ends.size, np.inf)
    while True:
        highest = bounds.max()
        best = np.where(bounds >= highest - tolerance, totals, -np.inf).argmax()
        window = losses[starts[best] : ends[best]]
        least, shortfall = _least_in_tail(window), stress_shortfall(window)
        if shortfall >= highest - tolerance:
            return slice(int(starts[best]), int(ends[best]))
        bounds = np.minimum(bounds, least + window_sums(np.maximum(losses - least, 0)) / counts)
        bounds[best] = shortfall
