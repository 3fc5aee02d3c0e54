"""Recognizes open, high, low and close by their figures, where no known header names them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa

from ..cells.numbers import marks_shown, parse_leniently
from ..sheet import cell
from ..tables.table_start import TableStart

_FEWEST_ROWS = 3


@dataclass(frozen=True)
class Bars:
    close: int | None  # None if the figures do not tell it from the open
    may_have_adjusted: bool  # whether another column could be an adjusted close


def find_bars(start: TableStart, columns: list[int]) -> Bars | None:
    rows = start.rows[::-1] if _runs_backwards(start) else start.rows
    if len(columns) < 4 or len(rows) < _FEWEST_ROWS:
        return None
    cells = pa.array([cell(row, column) for column in columns for row in rows])
    shown = marks_shown(cells)
    mark = min(shown, key=lambda each: shown[each] % len(rows), default="point")
    table = [
        parse_leniently(cells.slice(at * len(rows), len(rows)), mark) for at in range(len(columns))
    ]
    for first in range(len(columns) - 3):
        four = np.array(table[first : first + 4])
        four = four[:, np.isfinite(four).all(axis=0)]
        if four.shape[1] < _FEWEST_ROWS or not (extremes := _extremes(four)):
            continue
        level = np.median(four[3])
        later = [each[np.isfinite(each)] for each in table[first + 4 : first + 5]]
        adjusted = any(_tracks(each, four[3], level) for each in later)
        # An open is near the close before it, while a close is two days' moves from that open.
        overnight = np.abs(four[0, 1:] - four[3, :-1]).mean()
        is_usual = (
            extremes == (1, 2) and overnight <= 1.25 * np.abs(four[3, 1:] - four[0, :-1]).mean()
        )
        return Bars(columns[first + 3] if is_usual else None, adjusted)
    return None


def _runs_backwards(start: TableStart) -> bool:
    """Within a month, dates sort the same way in whichever order their parts are read."""
    stamps = [start.date_style.stamp(cell(row, start.date_column)) for row in start.rows]
    moments = [(next(iter(stamp.readings.values())), stamp.seconds) for stamp in stamps if stamp]
    falls = [later < earlier for earlier, later in pairwise(moments) if later != earlier]
    return 2 * sum(falls) > len(falls)


def _extremes(four: np.ndarray) -> tuple[int, int] | None:
    """Which are the high and the low, if these four series keep as close as one series' bars."""
    is_high = (four == four.max(axis=0)).mean(axis=1)
    is_low = (four == four.min(axis=0)).mean(axis=1)
    high, low = int(is_high.argmax()), int(is_low.argmax())
    if high == low or min(is_high[high], is_low[low]) < 0.98:
        return None
    one, other = (four[index] for index in range(4) if index not in (high, low))
    crosses = (one >= other).any() and (one <= other).any()
    is_tight = np.median(four[high] - four[low]) <= 8 * np.mean(np.abs(np.diff(other)))
    return (high, low) if crosses and is_tight else None


def _tracks(figures: np.ndarray, close: np.ndarray, level: float) -> bool:
    """Whether a column is the close times a factor that seldom changes, and is not just a copy."""
    if len(figures) != len(close) or not (level > 0 and (close > 0).all() and (figures > 0).all()):
        return False
    steps = np.abs(np.diff(np.log(figures / close)))
    return bool(np.median(steps) < 1e-3 and (figures != close).any() and np.ptp(figures) > 0)
