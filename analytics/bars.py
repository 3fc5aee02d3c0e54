"""Decides which daily bars can be believed. A day's verdict depends on nothing after that day."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats, Integers

Mask = NDArray[np.bool_]

_ROUNDING = 5e-4  # half a cent in ten dollars; a share, so that rescaling changes no verdict
_FARTHEST_REACH = 5.0  # times the open and close
_STRAY, _USUAL_SPAN = 4.0, 20  # times the mean true range of so many bars before
_FEWEST_JUDGED = 20  # bars
# By the number of bars summed. The short spans notice a vendor's change of habit sooner.
_SMALLEST_BODY = {10: 0.05, 20: 0.1, 60: 0.1}  # of the range
_SMALLEST_OVERSHOOT = {20: 0.3, 60: 0.6}  # of the overshoot of the close before


class BarVerdict(IntEnum):
    """Whether a day's bar is used, and if not, why."""

    USABLE = 0
    NO_RANGE = 1  # no bar, or a flat one: no fault
    UNPROVEN = 2  # looks as if it saw the next day, but too few bars have come to say so
    SEES_NEXT_DAY = 3
    INCOMPLETE = 4
    NOT_POSITIVE = 5
    HIGH_BELOW_LOW = 6
    CLOSE_OUTSIDE = 7
    OPEN_OUTSIDE = 8
    FAR_REACH = 9


def usable_bars(open: Floats, high: Floats, low: Floats, close: Floats) -> Mask:
    """Which days have a bar whose range a model may use.

    The arrays are one series' prices in date order, all adjusted alike, with NaN where a figure
    is missing. A bar needs no open. It is passed over if it is flat, if it contradicts itself or
    its close, or if the bars up to it cover the day after their close.
    """
    return judge_bars(open, high, low, close) == BarVerdict.USABLE


def judge_bars(open: Floats, high: Floats, low: Floats, close: Floats) -> Integers:
    """Each day's `BarVerdict`, for the arrays that `usable_bars` takes."""
    open, high, low, close = (np.asarray(each, float) for each in (open, high, low, close))
    with np.errstate(over="ignore"):
        top, bottom = high * (1 + _ROUNDING), low * (1 - _ROUNDING)
    rules = {
        BarVerdict.NO_RANGE: ~(np.isfinite(high) | np.isfinite(low)) | ~(close > 0),
        BarVerdict.INCOMPLETE: ~(np.isfinite(high) & np.isfinite(low)),
        BarVerdict.NOT_POSITIVE: (open <= 0) | (high <= 0) | (low <= 0),
        BarVerdict.HIGH_BELOW_LOW: high < low,
        BarVerdict.CLOSE_OUTSIDE: (close > top) | (close < bottom),
        BarVerdict.OPEN_OUTSIDE: (open > top) | (open < bottom),
        BarVerdict.FAR_REACH: (high / _FARTHEST_REACH > np.fmax(open, close))
        | (low < np.fmin(open, close) / _FARTHEST_REACH),
    }
    verdicts = np.select(list(rules.values()), list(rules), BarVerdict.USABLE)
    verdicts[(verdicts == BarVerdict.USABLE) & (high == low)] = BarVerdict.NO_RANGE
    sound = np.flatnonzero(verdicts == BarVerdict.USABLE)
    logs = (np.log(each[sound]) for each in (open, high, low, close))
    is_ahead = _see_next_day(*logs, follows=np.diff(sound, prepend=-2) == 1)
    verdicts[sound[is_ahead]] = BarVerdict.SEES_NEXT_DAY
    early = slice(_FEWEST_JUDGED)
    verdicts[sound[early][is_ahead[early]]] = BarVerdict.UNPROVEN
    return verdicts


def stray_reaches(open: Floats, high: Floats, low: Floats, close: Floats) -> Floats:
    """In logs, how far a usable bar's high or low strays from its other prices; 0 if not far.

    It may be a bad print or a flash crash, so it is still used.
    """
    days = np.flatnonzero(usable_bars(open, high, low, close))
    others = np.log([open[days], close[days], close[np.maximum(days - 1, 0)]])
    top, bottom = np.nanmax(others, axis=0), np.nanmin(others, axis=0)
    above, below = np.log(high[days]) - top, bottom - np.log(low[days])
    sizes, reaches = top - bottom + above + below, np.maximum(above, below)
    counts = np.minimum(np.arange(days.size), _USUAL_SPAN)
    usual = (_trailing_sum(sizes, _USUAL_SPAN + 1) - sizes) / np.maximum(counts, 1)
    is_stray = (reaches > _STRAY * usual) & (reaches > 2.0 * (sizes - reaches))
    found = np.zeros(close.size)
    found[days] = np.where(is_stray & (counts >= _USUAL_SPAN // 2), reaches, 0.0)
    return found


def _see_next_day(open: Floats, high: Floats, low: Floats, close: Floats, follows: Mask) -> Mask:
    """Whether the sound bars up to each, in logs, start at their close instead of ending there.

    Such bars have two marks. Their close is next to their open. And they hold the next close but
    often not the one before, where true bars do the opposite. The second mark needs no open, and
    clears true bars whose open is merely a copy of the close.
    """

    def overshoot(price: Floats, high: Floats, low: Floats) -> Floats:
        return np.where(follows, np.maximum(price - high, low - price).clip(min=0), 0.0)

    of_next_close = overshoot(close, np.roll(high, 1), np.roll(low, 1))
    of_close_before = overshoot(np.roll(close, 1), high, low)
    has_open = ~np.isnan(open)
    body = np.where(has_open, np.abs(close - open), 0.0)
    size = np.where(has_open, high - low, 0.0)

    is_ahead = np.zeros(len(close), bool)
    for span, share in _SMALLEST_BODY.items():
        is_ahead |= (
            has_open
            & (_trailing_sum(body, span) < share * _trailing_sum(size, span))
            & (_trailing_sum(of_next_close, span) <= _trailing_sum(of_close_before, span))
        )
    pairs = np.cumsum(follows)
    for span, share in _SMALLEST_OVERSHOOT.items():
        # A part of a span is weak evidence, heeded only while there is no other.
        is_heeded = (pairs >= span) | (~has_open & (pairs < _FEWEST_JUDGED))
        is_ahead |= is_heeded & (
            _trailing_sum(of_next_close, span) < share * _trailing_sum(of_close_before, span)
        )
    return is_ahead


def _trailing_sum(values: Floats, span: int) -> Floats:
    """Of the last `span` values, or of all so far."""
    totals = np.cumsum(values)
    return np.concatenate([totals[:span], totals[span:] - totals[:-span]])
