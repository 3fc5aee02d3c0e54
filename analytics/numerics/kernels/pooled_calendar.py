"""What `pooled_gpd` reads from dates, events and implied volatility. See pooled_features.py.

Dates are days since 1970. A row is for the date that was expected, which a holiday may put off.
"""

import math

import numpy as np

from ...arrays import Floats, Integers
from ..compiled import exact
from .pooled_features import BASE, RELATIVE, RESIDUAL, START_UP, SURPRISE, clip

WEEK = "weekday", "weekend", "weekday_of_month"
SEASON = (
    *("recurrence", "years_ago", "quarters_ago", "a_week_off", "days_off"),
    *("season_passed", "season_done"),
)
EVENTS = "event", "after_event", "event_size", "event_week", "event_month", "kept", "kept_tail"
IMPLIED = (
    *("implied", "gap", "signed_gap", "tied_gap", "fitted_gap"),
    *("rise", "signed_rise", "tied_rise", "fitted_rise"),
)

_THURSDAY = 3  # the first day of 1970, with Monday as 0
_FURTHEST = 1092  # of the lags
_YEARS_AGO = (364, 364, 364, 364, 364, 728, 728, 728, 1092, 1092)
_QUARTERS_AGO = (91, 182, 273, 455)
_A_WEEK_OFF = (84, 98, 357, 371, 371, 735)
_DAYS_OFF = tuple(days + off for days in (91, 182, 273, 364, 728) for off in (-2, -1, 1, 2))
_FIRST_GUESS = 0.5  # by how much an event's day is larger than others, until some have been seen
_KEPT_FOR = 90  # periods after an event, in which its list is taken to be complete
_OLDEST_IMPLIED = 7


@exact
def expect_dates(days: Integers, expected: Integers) -> None:
    """The next weekday, or the next day for a market that has lately traded at weekends."""
    expected[0], weekends = days[0], 0.0
    for t in range(days.size):
        weekday = (days[t] + _THURSDAY) % 7
        weekends = 0.9 * weekends + (weekday > 4)
        expected[t + 1] = days[t] + (1 if weekends > 0.5 or weekday < 4 else 7 - weekday)


@exact
def read_week(
    days: Integers, expected: Integers, weeks: Integers, state: Floats, out: Floats
) -> None:
    """Releases keep to a weekday, or to one such as a month's first Friday.

    `weeks` has each day's week of the month, over a whole cycle of the calendar.
    """
    sums, counts = np.zeros(7 * 6), np.zeros(7 * 6)  # by weekday, then by it and its week
    for t in range(1, days.size + 1):
        day = days[t - 1] % 7
        both = day + 7 * (1 + weeks[days[t - 1] % weeks.size])
        sums[day], counts[day] = 0.993 * sums[day] + state[SURPRISE, t - 1], 0.993 * counts[day] + 1
        sums[both] = 0.985 * sums[both] + state[SURPRISE, t - 1] - out[t - 1, 0]
        counts[both] = 0.985 * counts[both] + 1.0
        day = expected[t] % 7
        both = day + 7 * (1 + weeks[expected[t] % weeks.size])
        out[t, 0], out[t, 1] = sums[day] / (counts[day] + 30.0), expected[t] - days[t - 1] > 1
        out[t, 2] = sums[both] / (counts[both] + 15.0)


@exact
def read_season(days: Integers, expected: Integers, state: Floats, out: Floats) -> None:
    """Jumps whole quarters ago stand in for earnings dates, as far as they have recurred."""
    origin = days[0] - _FURTHEST
    by_day, recent = np.zeros(expected[-1] - origin + 1), np.zeros(15)
    usual = count = product = squares = passed = season = recurrence = 0.0
    for t in range(1, days.size + 1):
        size = max(math.log(max(state[RELATIVE, t - 1], 1.0)) - 0.4, 0.0)
        by_day[days[t - 1] - origin] = recent[t % 15] = jump = size - usual / max(count, 1.0)
        usual, count = 0.995 * usual + size, 0.995 * count + 1.0
        passed = 0.7 * passed + 0.3 * recurrence * max(season, 0.0) * max(jump, 0.0)
        product, squares = 0.9995 * product + jump * season, 0.9995 * squares + season * season
        recurrence = clip(product / (squares + 10.0), 0.0, 0.5)

        today, years, quarters, week_off, days_off = expected[t] - origin, 0.0, 0.0, 0.0, 0.0
        for lag in _YEARS_AGO:
            years += by_day[today - lag] / len(_YEARS_AGO)
        for lag in _QUARTERS_AGO:
            quarters += by_day[today - lag] / len(_QUARTERS_AGO)
        for lag in _A_WEEK_OFF:
            week_off += by_day[today - lag] * (1.0 / len(_A_WEEK_OFF))
        for lag in _DAYS_OFF:
            days_off += by_day[today - lag] * (1.0 / len(_DAYS_OFF))
        season, largest, row = years + quarters + days_off + 0.5 * week_off, 0.0, out[t]
        for each in recent:
            largest = max(largest, each)
        row[0], row[1], row[2] = recurrence, recurrence * years, recurrence * quarters
        row[3], row[4], row[5] = recurrence * week_off, recurrence * days_off, passed
        row[6] = recurrence * max(season, 0.0) * largest


@exact
def read_events(
    strengths: Floats, state: Floats, far_tail: Floats, sizes: Floats, out: Floats
) -> None:
    """An event comes before the open or after the close, so its day and the next each show a size.

    `strengths` has a row for each of the two, from 0 to 1. `sizes` is given by how much each has
    been larger than an ordinary day.
    """
    sums, weights = np.zeros(2), np.zeros(2)
    week = month = kept = 0.0
    last_event = -_KEPT_FOR
    for t in range(out.shape[0]):
        row, larger = out[t], 0.0
        for kind in range(2):
            sizes[kind, t] = (sums[kind] + _FIRST_GUESS) / (weights[kind] + 1.0)
            row[kind] = strengths[kind, t]
            larger += strengths[kind, t] * sizes[kind, t]
        kept = kept if t - last_event < _KEPT_FOR else 0.0
        if max(row[0], row[1]) >= kept:
            kept, last_event = max(row[0], row[1]), t
        row[2], row[3], row[4] = math.log(max(1.0 + larger, 0.3)), week, month
        row[5], row[6] = kept, kept * (far_tail[t] + 4.0)
        if t == out.shape[0] - 1:
            break

        suffered = max(row[2], 0.0) * state[RELATIVE, t]
        week, month = 0.7 * week + 0.3 * suffered, 0.95 * month + 0.05 * suffered
        for kind in range(2):
            weight = row[kind] * row[kind]
            sums[kind] = (1.0 - 0.1 * weight) * sums[kind] + row[kind] * (state[RELATIVE, t] - 1.0)
            weights[kind] = (1.0 - 0.1 * weight) * weights[kind] + weight


@exact
def read_implied(
    days: Integers, closes: Integers, logs: Floats, state: Floats, out: Floats
) -> None:
    """An implied volatility counts as far as this series has moved with it.

    A close of the series' own date may have come hours after the series', so it waits a day.
    """
    at, count, mean_gap, gap_count, trend = -1, 0.0, 0.0, 0.0, 0.0
    together = moves = steps = 0.0
    fits = np.zeros((2, 2))  # of the surprises on the gap and on the rise
    for t in range(2, days.size + 1):
        before, row = at, out[t]
        for kind in range(2):
            seen = out[t - 1, 1 + 4 * kind]
            fits[kind, 0] = 0.999 * fits[kind, 0] + state[SURPRISE, t - 1] * seen
            fits[kind, 1] = 0.999 * fits[kind, 1] + seen * seen
        while at + 1 < closes.size and closes[at + 1] < days[t - 1]:
            at += 1
        if at < 0 or days[t - 1] - closes[at] > _OLDEST_IMPLIED:
            continue

        level, residual = logs[at], state[RESIDUAL, t - 2]
        step = clip(level - logs[before], -0.3, 0.3) if before >= 0 else 0.0
        together, count = 0.998 * together + residual * step, count + 1.0
        moves, steps = 0.998 * moves + residual * residual, 0.998 * steps + step * step
        # The base of that day, or a move since then would seem to have closed the gap.
        gap, trend = level - math.log(state[BASE, t - 1]), trend if gap_count else level
        row[0], row[5], link = 1.0, clip(level - trend, -0.5, 0.5), 0.0
        if count > START_UP:
            row[1] = clip(gap - mean_gap / gap_count, -1.0, 1.0)
            link = together / (math.sqrt(moves * steps) + 1e-9)
        for kind, shrinkage in ((0, 10.0), (1, 3.0)):
            first = 1 + 4 * kind
            row[first + 1], row[first + 2] = row[first] * link, row[first] * abs(link)
            row[first + 3] = row[first] * fits[kind, 0] / (fits[kind, 1] + shrinkage)
        mean_gap, gap_count = 0.99 * mean_gap + gap, 0.99 * gap_count + 1.0
        trend = 0.8 * trend + 0.2 * level
