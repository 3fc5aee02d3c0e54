"""A model's pricing errors against the market, paired with those of Black-Scholes."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from ..arrays import Dates, Floats, Integers, Values

_EDGES = (0.9, 0.97, 1.03, 1.1)
_BANDS = ("0.00-0.90", "0.90-0.97", "0.97-1.03", "1.03-1.10", "1.10+")
_MIN_PAIRS = 3


def bands(moneyness: Floats) -> Iterator[tuple[str, Values]]:
    """Each band that holds an option, with a mask of its options."""
    indexes = np.searchsorted(_EDGES, moneyness, side="right")
    for index in np.unique(indexes):
        yield _BANDS[index], indexes == index
    if indexes.size:
        yield "all", np.ones(indexes.size, dtype=bool)


def compare(
    errors: Floats, benchmark_errors: Floats, std_errors: Floats, strike_ids: Integers
) -> dict[str, Any]:
    """A model's pricing errors, and a paired t test of their size against the benchmark's.

    By put-call parity the call and put at one strike share their error, so they count as one pair.
    """
    figures = {
        "n": errors.size,
        "mean_error": errors.mean(),
        "mean_absolute_error": np.abs(errors).mean(),
        "root_mean_square_error": math.sqrt(np.mean(errors**2)),
        "black_scholes_mean_error": benchmark_errors.mean(),
        "black_scholes_mean_absolute_error": np.abs(benchmark_errors).mean(),
    }
    gaps = _means_by(strike_ids, np.abs(errors) - np.abs(benchmark_errors))
    if gaps.size < _MIN_PAIRS:
        reason = f"The paired test needs {_MIN_PAIRS} strikes; there are {gaps.size}."
        return figures | {"status": "too_short", "reason": reason}
    if not gaps.std():
        return figures | {"status": "degenerate", "reason": "The paired differences do not vary."}
    statistic, p_value = _t_test(gaps)
    is_noise = abs(gaps.mean()) < 2.0 * std_errors.mean()
    return figures | {
        "statistic": statistic,
        "p_value": p_value,
        "status": "ok",
        "warning": "The difference is within the simulation's own error." if is_noise else None,
    }


def compare_by_date(
    errors: Floats, benchmark_errors: Floats, strike_ids: Integers, dates: Dates
) -> dict[str, Any]:
    """The test of `compare` with one observation to a date, since a day's quotes err together.

    No strike id may occur on two dates.
    """
    gaps = _means_by(strike_ids, np.abs(errors) - np.abs(benchmark_errors))
    daily = _means_by(dates[np.unique(strike_ids, return_index=True)[1]], gaps)
    counts = {"n_dates": daily.size, "dates_better": int(np.sum(daily < 0.0))}
    if daily.size < _MIN_PAIRS or not daily.std():
        return counts | {"warning": f"The test by date needs {_MIN_PAIRS} dates that differ."}
    statistic, p_value = _t_test(daily)
    return counts | {"by_date_statistic": statistic, "by_date_p_value": p_value, "warning": None}


def _means_by(groups: Values, values: Floats) -> Floats:
    """A mean for each group, in the groups' order."""
    _, group = np.unique(groups, return_inverse=True)
    return np.bincount(group, values) / np.bincount(group)


def _t_test(gaps: Floats) -> tuple[float, float]:
    """The statistic for a mean of zero, and its two-sided p-value."""
    statistic = gaps.mean() / gaps.std(ddof=1) * math.sqrt(gaps.size)
    return statistic, 2.0 * special.stdtr(gaps.size - 1, -abs(statistic))
