"""The order of a filter's searches, most of which start from the fit to an earlier window."""

from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Integers
from ..forecasting.windows import Windows

_BETWEEN_ANCHORS = 21


class Chain(NamedTuple):
    """Windows to fit in turn: those that were asked for, and those that they start from."""

    starts: Integers
    ends: Integers
    restarts: Integers  # whether the search begins afresh
    wanted: Integers  # the places of the windows that were asked for


def chain_from_month_start(windows: Windows) -> Chain:
    """For searches that start from the day before's, except the first of a calendar month."""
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


def with_anchors(windows: Windows, counted_before: Integers) -> Chain:
    """For searches that start from the last anchor: the window that ends at every 21st loss.

    `counted_before` numbers the losses that count. It needs no dates, so a fit to a whole series
    equals the newest of its history.
    """
    counted, at_origin = counted_before[windows.ends], counted_before[windows.origins]
    anchors = counted_before.searchsorted(counted - (counted - at_origin) % _BETWEEN_ANCHORS)
    anchors = np.maximum(anchors, windows.origins)
    is_added = (np.diff(anchors, prepend=-1) != 0) & (anchors < windows.ends)
    wanted = np.cumsum(is_added + 1) - 1
    leads_to = np.repeat(np.arange(wanted.size), is_added + 1)
    ends = anchors[leads_to]
    ends[wanted] = windows.ends
    starts = np.maximum(ends - windows.length, windows.origins[leads_to])
    return Chain(starts, ends, ends == anchors[leads_to], wanted)


def starts_a_month(dates: Dates, ends: Integers) -> Integers:
    """Whether each window's last day is the first of its month. The next date is not looked at."""
    return dates[ends - 1].astype("datetime64[M]") != dates[ends - 2].astype("datetime64[M]")
