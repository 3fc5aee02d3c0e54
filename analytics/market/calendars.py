"""Arithmetic on arrays of trading dates."""

import numpy as np

from ..arrays import Dates, Integers, Values

FREQUENCIES = ("daily", "weekly", "monthly", "quarterly", "yearly")
# The longest median gap, in days, of each frequency but the last. `series` uses the same.
_LONGEST_GAPS = (4, 20, 50, 200)
_PERIODS_A_YEAR = {"weekly": 52, "monthly": 12, "quarterly": 4, "yearly": 1}
_FIRST_MONDAY = np.datetime64("1970-01-05")


def own_frequency(dates: Dates) -> str:
    """The frequency of a series, one of FREQUENCIES, from the median gap between its dates."""
    gap = np.median(np.diff(dates).astype(int)) if dates.size > 1 else 1
    return FREQUENCIES[np.searchsorted(_LONGEST_GAPS, gap)]


def period_numbers(dates: Dates, frequency: str) -> Integers:
    """A number for each date's day, Monday-to-Sunday week or calendar month."""
    if frequency == "daily":
        return dates.astype(int)
    if frequency == "weekly":
        return (dates - _FIRST_MONDAY).astype(int) // 7
    return dates.astype("datetime64[M]").astype(int)


def period_ends(dates: Dates, frequency: str) -> Integers:
    """The index of the last date in each period."""
    periods = period_numbers(dates, frequency)
    return np.flatnonzero(np.diff(periods, append=periods[-1:] + 1))


def allowed_gap(frequency: str) -> np.timedelta64:
    """How old a price of this frequency may be and still count as current."""
    days = 0 if frequency == "daily" else 365 // _PERIODS_A_YEAR[frequency]
    return np.timedelta64(days + 7, "D")


def coarser(*frequencies: str) -> str:
    """The frequency with the longest period."""
    return max(frequencies, key=FREQUENCIES.index)


def periods_a_year(dates: Dates, frequency: str) -> int:
    """The count to annualize by. Daily: 252, or 365 if the latest year traded seven days a week."""
    if frequency != "daily":
        return _PERIODS_A_YEAR[frequency]
    weekdays = np.bincount(dates[-365:].astype(int) % 7, minlength=7)
    return 365 if weekdays.min() > 0.5 * weekdays.max() else 252


def years_before(dates: Values, years: int) -> Values:
    """The dates so many years earlier: the same day of the month, or that month's last."""
    months = dates.astype("datetime64[M]")
    earlier = months - 12 * years
    last_day = (earlier + 1).astype("datetime64[D]") - 1
    return np.minimum(earlier.astype("datetime64[D]") + (dates - months), last_day)
