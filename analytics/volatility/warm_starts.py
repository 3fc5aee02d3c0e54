"""The order of a filter's searches. A month's first starts afresh, and the rest follow from it."""

from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Integers
from ..forecasting.windows import Windows


class Chain(NamedTuple):
    """Windows to fit in turn: those that were asked for, and those that they start from."""

    starts: Integers
    ends: Integers
    restarts: Integers  # whether the search begins afresh
    wanted: Integers  # the places of the windows that were asked for


def chain_from_month_start(windows: Windows) -> Chain:
    """Before each series' first window, add the earlier windows of its calendar month."""
    opens_series = np.diff(windows.origins, prepend=-1) != 0
    added = np.zeros_like(windows.ends)
    for day in np.flatnonzero(opens_series):
        dates = windows.dates[windows.origins[day] : windows.ends[day]]
        before_month = dates.searchsorted(dates[-1].astype("datetime64[M]").astype(dates.dtype))
        added[day] = max(dates.size - max(before_month + 1, windows.min_length), 0)

    wanted = np.cumsum(added + 1) - 1
    leads_to = np.repeat(np.arange(wanted.size), added + 1)
    ends = windows.ends[leads_to] - (wanted[leads_to] - np.arange(leads_to.size))
    starts = np.maximum(ends - windows.length, windows.origins[leads_to])
    restarts = starts_a_month(windows.dates, ends)
    restarts[(wanted - added)[opens_series]] = True
    return Chain(starts, ends, restarts, wanted)


def with_month_starts(windows: Windows) -> Chain:
    """For searches that all start from the first of their month, and need none in between."""
    chain = windows.shared(chain_from_month_start)
    is_kept = chain.restarts.copy()
    is_kept[chain.wanted] = True
    wanted = np.cumsum(is_kept)[chain.wanted] - 1
    return Chain(chain.starts[is_kept], chain.ends[is_kept], chain.restarts[is_kept], wanted)


def starts_a_month(dates: Dates, ends: Integers) -> Integers:
    """Whether each window's last day is the first of its month. The next date is not looked at."""
    return dates[ends - 1].astype("datetime64[M]") != dates[ends - 2].astype("datetime64[M]")
