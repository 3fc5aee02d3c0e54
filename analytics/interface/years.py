"""How many losses or blocks make a year."""

import numpy as np
import pandas as pd

from ..arrays import Dates
from ..diagnostics.return_levels import returns_a_year
from .periods import calendar_days

_YEAR_LABELS = 1600, 2300
_LEAST_FILLED = 0.6  # the share of its years that an annual series has a value for
_LONG_GAP = 20  # times the median gap, and over a year


def are_annual(labels: pd.Index) -> bool:
    """Whether the labels are years, or dates that each have a year of their own."""
    if isinstance(labels, pd.DatetimeIndex):
        years = calendar_days(labels).astype("datetime64[Y]").astype(np.int64)
    elif labels.inferred_type == "integer" and not labels.hasnans:
        years = labels.to_numpy()
        if not _YEAR_LABELS[0] <= years.min() <= years.max() <= _YEAR_LABELS[1]:
            return False
    else:
        return False
    span = np.ptp(years) + 1
    return bool(_LEAST_FILLED * span <= years.size <= span and np.unique(years).size == years.size)


def dated_rate(labels: pd.Index) -> tuple[float | None, str | None]:
    """Losses a year, as in the tables, and any doubt about that. None without a span of dates."""
    if not isinstance(labels, pd.DatetimeIndex) or labels.hasnans:
        return None, None
    days = calendar_days(labels)
    return (returns_a_year(days), _gap_doubt(days)) if days[-1] > days[0] else (None, None)


def _gap_doubt(days: Dates) -> str | None:
    gaps = np.diff(days).astype(np.int64)
    longest = gaps.argmax()
    if gaps[longest] <= 366 or gaps[longest] <= _LONG_GAP * np.median(gaps):
        return None
    return (
        f"There are no losses between {days[longest]} and {days[longest + 1]}, which counts as "
        "time without an extreme. If they are missing, pass `losses_per_year`."
    )
