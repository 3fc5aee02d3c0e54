"""The size of each period's move, from its high and low."""

from collections.abc import Sequence

import numpy as np

from .arrays import Dates, Floats
from .bars import usable_bars
from .market.calendars import period_numbers


def ranges_on(
    dates: Dates, frequency: str, bar_dates: Dates, bars: Sequence[Floats], *, is_log: bool
) -> Floats:
    """The ranges of the returns that end on these dates. `bars` are open, high, low and close."""
    ranges = ranges_of_returns(*bars, is_log=is_log)
    # Where a week or month has two prices, its return is longer than its last bar.
    ranges[np.diff(period_numbers(bar_dates, frequency)) == 0] = np.nan
    return ranges[np.searchsorted(bar_dates[1:], dates)]


def ranges_of_returns(
    open: Floats, high: Floats, low: Floats, close: Floats, *, is_log: bool
) -> Floats:
    """The `ranges` that models take, one for each return: the true ranges of the usable bars."""
    is_usable = usable_bars(open, high, low, close)
    return true_ranges(np.where(is_usable, high, np.nan), low, close, is_log=is_log)


def true_ranges(high: Floats, low: Floats, close: Floats, *, is_log: bool) -> Floats:
    """For each return, the distance from the lowest to the highest price, in the return's unit.

    Both closes count among the prices, so it covers a gap at the open or over missing days. It is
    the same for both tails, and NaN without a bar or where the high is not above the low.
    """
    before, high, low = close[:-1], high[1:], low[1:]
    top = np.maximum(high, np.maximum(before, close[1:]))
    bottom = np.minimum(low, np.minimum(before, close[1:]))
    with np.errstate(divide="ignore", invalid="ignore"):
        ranges = np.log(top / bottom) if is_log else (top - bottom) / before
    return np.where((high > low) & (low > 0.0), ranges, np.nan)
