"""The net's inputs for one stretch of a series, by the driver that each belongs to."""

from collections.abc import Iterator
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Floats, Integers
from ..numerics.kernels import pooled_calendar, pooled_features
from ..numerics.kernels.pooled_features import BASE, FAR_TAIL, START_UP, STATE_ROWS
from ..signals import Signals

# In the order in which a forecast is put down to them.
DRIVERS = {
    "volatility": pooled_features.VOLATILITY,
    "direction": pooled_features.DIRECTION,
    "calendar": pooled_calendar.WEEK + pooled_calendar.SEASON,
    "implied": pooled_calendar.IMPLIED,
    "event": pooled_calendar.EVENTS,
}
NAMES = sum(DRIVERS.values(), ())
EDGES = np.array([0, *accumulate(map(len, DRIVERS.values()))])
_COLUMNS = dict(zip(DRIVERS, (slice(*pair) for pair in pairwise(EDGES.tolist())), strict=True))
_OF_ONE_DATE = (
    *pooled_calendar.WEEK,
    *("years_ago", "quarters_ago", "a_week_off", "days_off", "season_done"),
    *("event", "after_event", "event_size"),
)
_KEPT = NAMES.index("kept")
_CYCLE = 146_097  # days, after which the calendar repeats


class Features(NamedTuple):
    """A row for each loss, and one for the period after them."""

    base: Floats  # the volatility that the net's figures are multiples of
    table: Floats
    is_daily: bool
    # A row each for the day of an event and the day after it. See `read_events`.
    event_strengths: Floats
    event_sizes: Floats

    @property
    def ordinary(self) -> Floats:
        """The table, had each period been one of no particular date."""
        return self.table * np.isin(NAMES, _OF_ONE_DATE, invert=True)


def features(losses: Floats, ranges: Floats, dates: Dates | None, signals: Signals) -> Features:
    """Those of an absent input are zero, as are all that need dates unless these are daily."""
    rows = losses.size + 1
    state, table = np.zeros((STATE_ROWS, rows)), np.zeros((rows, len(NAMES)))
    part = {driver: table[:, columns] for driver, columns in _COLUMNS.items()}
    pooled_features.read_volatility(losses, ranges, state, part["volatility"])
    pooled_features.read_direction(losses, state, part["direction"])
    strengths, sizes = np.zeros((2, 2, rows))
    if dates is None or not _are_daily(dates):
        return Features(state[BASE], table, False, strengths, sizes)

    days, expected = dates.view(np.int64), expected_days(dates)
    season = part["calendar"][:, len(pooled_calendar.WEEK) :]
    pooled_calendar.read_week(days, expected, calendar_cycle().weeks, state, part["calendar"])
    pooled_calendar.read_season(days, expected, state, season)
    if signals.implied_dates.size:
        closes = signals.implied_dates.view(np.int64)
        near = slice(*closes.searchsorted([days[0] - START_UP, days[-1] + 1]))
        implied = closes[near], np.log(signals.implied_levels[near])
        pooled_calendar.read_implied(days, *implied, state, part["implied"])
    if signals.event_dates.size:
        strengths[0, 1:] = event_strengths(signals, days, expected[1:])[0]
        strengths[1, 2:] = event_strengths(signals, days[:-1], days[1:])[1]
        pooled_calendar.read_events(strengths, state, table[:, FAR_TAIL], sizes, part["event"])
        season *= 1.0 - table[:, [_KEPT]]  # a list of events replaces the guess at them
    return Features(state[BASE], table, True, strengths, sizes)


def expected_days(dates: Dates) -> Integers:
    expected = np.empty(dates.size + 1, np.int64)
    pooled_calendar.expect_dates(dates.view(np.int64), expected)
    return expected


def event_strengths(signals: Signals, after: Integers, until: Integers) -> Floats:
    """From 0 to 1, for the events between these days: a row each for their day and the next."""
    days = signals.event_dates.view(np.int64)
    first, last = days.searchsorted(after, "right"), days.searchsorted(until, "right")
    sums = np.hstack([np.zeros((2, 1)), signals.event_shares.cumsum(axis=1)])
    return np.sqrt((sums[:, last] - sums[:, first]).round(9).clip(0.0, 1.0))


def stretches(
    dates: Dates, origins: Integers, starts: Integers, ends: Integers, reach: int
) -> Iterator[tuple[int, slice]]:
    """Where the features of some successive windows begin, and which windows those are.

    They begin anew with a calendar quarter, within `reach` of a window's end. So a new day needs
    no more past than that, and a book has all that its only holding has.
    """
    quarters = calendar_cycle().quarters[dates.view(np.int64) % _CYCLE]
    firsts = np.append(np.flatnonzero(np.diff(quarters)) + 1, dates.size)
    begins = np.minimum(firsts[firsts.searchsorted(ends - reach + 1)], starts)
    begins = np.where(ends - origins < reach, origins, begins)
    edges = [0, *(np.flatnonzero(np.diff(begins)) + 1).tolist(), ends.size]
    return ((int(begins[first]), slice(first, last)) for first, last in pairwise(edges))


class _Cycle(NamedTuple):
    weeks: Integers  # of the month, from 0
    quarters: Integers


@cache
def calendar_cycle() -> _Cycle:
    """For each day of 400 years. Looking a date up is far quicker than converting it."""
    dates = np.arange(_CYCLE).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    return _Cycle((dates - months).astype(np.int64) // 7, months.astype(np.int64) // 3)


def _are_daily(dates: Dates) -> bool:
    gaps = np.diff(dates.view(np.int64))
    return bool(gaps.size and gaps.min() > 0 and np.mean(gaps[:START_UP] == 1) >= 0.5)
