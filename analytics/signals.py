"""What is known of a series beside its own past: its announced events and an implied volatility."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import pandas.util

from .arrays import Dates, Floats, Integers

_NO_DATES = np.empty(0, "datetime64[D]")


class Signals(NamedTuple):
    """Both kinds of dates ascend."""

    event_dates: Dates = _NO_DATES
    # How much each bears on its own day, and in a second row on the next: 1, except in a book.
    event_shares: Floats = np.empty((2, 0))
    implied_dates: Dates = _NO_DATES
    implied_levels: Floats = np.empty(0)  # above zero

    def with_events(self, dates: Dates, shares: Floats | None = None) -> Self:
        """Without shares, each date counts once and in full."""
        distinct, places = np.unique(dates, return_inverse=True)
        rows = np.ones((2, dates.size)) if shares is None else shares
        summed = np.array([np.bincount(places, row, distinct.size) for row in rows], float)
        return self._replace(event_dates=distinct, event_shares=summed.clip(max=1.0).round(9))


NO_SIGNALS = Signals()


def signal_digests(
    as_of: Dates, signals: Signals, events: Mapping[str, Dates], horizon: int = 1
) -> Integers:
    """For each day, a hash of all that its forecast may read; 0 while that is nothing.

    `events` are those of a book's holdings.
    """
    hash_array: Any = pandas.util.hash_array
    if not (events or signals.event_dates.size or signals.implied_dates.size):
        return np.zeros(as_of.size, np.int64)
    last_days = np.busday_offset(as_of, horizon, roll="backward")
    lists = [(signals.implied_dates, hash_array(signals.implied_levels), as_of - 1)]
    for name, dates in {"": signals.event_dates, **events}.items():
        lists.append((dates, hash_array(np.array([name], object)), last_days))
    digests = np.zeros(as_of.size, np.uint64)
    for dates, values, until in lists:
        sums = np.append(np.uint64(0), hash_array(dates.view(np.uint64) ^ values).cumsum())
        digests += sums[dates.searchsorted(until, side="right")]
    return digests.view(np.int64)
