"""Turns prices or losses into the one loss a period that a history is made from."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Dates, Flags, Floats
from ..caveats import join_warnings
from ..market.calendars import own_frequency, period_ends
from ..ranges import ranges_on
from .series import (
    Losses,
    as_frame,
    as_numbers,
    date_order,
    given_losses,
    in_date_order,
    label_text,
    levels_warning,
)

_ADJUSTED = ("adjclose", "adjustedclose")
_RAW = ("close", "price")
_BAR = ("open", "high", "low")
# With more prices than this at or below zero, they are not bad prints but another kind of series.
_MOST_NOT_POSITIVE = 0.05
_FEWEST_JUDGED = 50
# The median change over the median absolute deviation is 1.4 for independent figures.
_INDEPENDENT_STEP = 1.1
_PEGGED_MOVE = 0.003  # a pegged rate scatters about its level too, but hardly moves


def checked_losses(losses: Any, ranges: Any) -> tuple[Losses, list[str]]:
    """The known losses in date order, and any warnings about them."""
    labels, values, sizes = in_date_order(given_losses(losses, ranges))
    is_known = _known(labels, values, "loss")
    found = Losses(labels[is_known], values[is_known], None if sizes is None else sizes[is_known])
    # Those before the first and after the last are what `diff` and `shift` leave behind.
    gaps = np.count_nonzero(~np.trim_zeros(is_known))
    doubts = [
        join_warnings(levels_warning(found.values)),
        gaps and f"Missing losses left out: {gaps}.",
    ]
    return found, [doubt for doubt in doubts if doubt]


def losses_of_prices(prices: Any, *, is_log: bool) -> tuple[Losses, list[str]]:
    """A long position's losses, by the rules of the `returns` table, and any warnings."""
    frame = as_frame(prices, "prices")
    labels, order = date_order(frame.index)
    close, *bars = (column[order] for column in _close_and_bars(frame))
    known, is_usable = _known(labels, close, "price").sum(), close > 0.0
    doubts = []
    if not_positive := known - is_usable.sum():
        if not_positive > max(_MOST_NOT_POSITIVE * known, 1):
            raise ValueError(
                f"{not_positive} of {known} prices are zero or below, so they have no returns. For "
                "returns or P&L pass `losses=-values`, and for yields `losses=-values.diff()`."
            )
        doubts.append(f"Prices at or below zero left out: {not_positive}.")
    labels, close, bars = labels[is_usable], close[is_usable], [bar[is_usable] for bar in bars]
    if _scatter(close):
        doubts.append(
            "These prices scatter about one level, as P&L or gross returns do. For P&L pass "
            "`losses=-values`, and for gross returns `losses=1 - values`."
        )
    dates = calendar_days(labels)
    frequency = own_frequency(dates)
    ends = period_ends(dates, frequency)
    growth = close[ends[1:]] / close[ends[:-1]]
    # math.log rounds as DuckDB's ln does; numpy's can differ in the last bit.
    returns = np.array([math.log(each) for each in growth]) if is_log else growth - 1.0
    ranges = None
    if bars and returns.size:
        ranges = ranges_on(dates[ends[1:]], frequency, dates, [*bars, close], is_log=is_log)
    return Losses(labels[ends[1:]], 0.0 - returns, ranges), doubts


def _scatter(prices: Floats) -> bool:
    """Prices wander, so their steps are small beside their spread."""
    if prices.size < _FEWEST_JUDGED:
        return False
    middle, step = np.median(prices), np.median(np.abs(np.diff(prices)))
    spread = np.median(np.abs(prices - middle))
    return bool(step > max(_INDEPENDENT_STEP * spread, _PEGGED_MOVE * middle))


def calendar_days(labels: pd.Index) -> Dates:
    """Each label's date where it was priced; for a series without dates, one day after another."""
    if not isinstance(labels, pd.DatetimeIndex):
        return np.arange(len(labels)).astype("datetime64[D]")
    return labels.tz_localize(None).to_numpy().astype("datetime64[D]")


def _known(labels: pd.Index, values: Floats, noun: str) -> Flags:
    """Which values are not missing. None may be infinite, and no date may have two."""
    if (infinite := np.flatnonzero(np.isinf(values))).size:
        raise ValueError(f"The {noun} at {label_text(labels[infinite[0]])} is infinite.")
    is_known = ~np.isnan(values)
    days = calendar_days(labels[is_known])
    if (repeated := days[1:][days[1:] == days[:-1]]).size:
        raise ValueError(
            f"{repeated[0]} has more than one {noun}, and a history takes one series with one a "
            "day. For the losses of events, sum them by day, or use `fit`."
        )
    return is_known


def _close_and_bars(frame: pd.DataFrame) -> list[Floats]:
    """The close, and then the open, high and low on its scale if the frame has a high and low."""
    if frame.shape[1] == 1:
        return [as_numbers(frame.iloc[:, 0], "prices")]
    if isinstance(frame.columns, pd.MultiIndex):  # as yfinance gives, with a level for the symbol
        levels = [frame.columns.get_level_values(n) for n in range(frame.columns.nlevels)]
        frame = frame.set_axis(max(levels, key=lambda level: level.nunique()), axis="columns")
    names = ["".join(filter(str.isalpha, str(each).lower())) for each in frame.columns]
    closes = [name for name in (*_ADJUSTED, *_RAW) if name in names]
    if not closes or names.count(closes[0]) > 1:
        raise ValueError(
            "prices needs one column named close, and may have open, high and low. It has: "
            f"{', '.join(map(str, frame.columns[:12]))}. For several series, pass one at a time."
        )
    for name in {"symbol", "ticker"}.intersection(names):
        if frame.iloc[:, names.index(name)].nunique() > 1:
            raise ValueError(f"prices holds more than one {name}; pass one at a time.")

    def column(name: str) -> Floats:
        if name not in names:
            return np.full(len(frame), np.nan)
        index = names.index(name)
        return as_numbers(frame.iloc[:, index], f"prices[{frame.columns[index]!r}]")

    close = column(closes[0])
    if "high" not in names or "low" not in names:
        return [close]
    opens, high, low = map(column, _BAR)
    raw = column(closes[1]) if closes[0] in _ADJUSTED and closes[1:] else close
    # Bars beside an adjusted close are usually raw. They belong to the close that they hold.
    inside_own, inside_raw = (np.sum((low <= each) & (each <= high)) for each in (close, raw))
    is_raw = raw is not close and inside_raw >= inside_own
    factor = close / np.where(raw > 0.0, raw, np.nan) if is_raw else 1.0
    return [close, opens * factor, high * factor, low * factor]
