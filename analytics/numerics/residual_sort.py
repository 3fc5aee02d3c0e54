"""Sorts each window's residuals. A refit barely moves them, so it starts from the last order."""

from typing import Any

import numpy as np

from ..arrays import Floats, Integers, Values
from .compiled import exact

_FEWEST_WINDOWS = 10  # that repay finding the first one's order
_ONE = np.uint64(1)  # unsigned places spare numba its check for negative indices


def sort_residuals(rows: Floats, starts: Integers, ends: Integers) -> None:
    """Sort each row in place. It holds periods `starts[day]` to `ends[day]`, then infinity."""
    if ends.size < _FEWEST_WINDOWS or np.any(starts[1:] >= ends[:-1]):
        rows.sort(axis=1)
        return
    order = np.empty(rows.shape[1], np.uint64)
    order[: ends[0] - starts[0]] = np.argsort(rows[0, : ends[0] - starts[0]])
    _sort_in_turn(rows, starts, ends, order, np.empty(rows.shape[1]))


@exact
def _sort_in_turn(
    rows: Floats, starts: Integers, ends: Integers, order: Integers, by_period: Floats
) -> None:
    """`order` lists the places in the window before, from that of its least residual up."""
    for day in range(ends.size):
        row, before = rows[day], max(day - 1, 0)
        size, left = ends[day] - starts[day], np.uint64(starts[day] - starts[before])
        for i in range(size):
            by_period[i] = row[i]
        count, largest = np.uint64(0), -np.inf
        for i in range(ends[before] - starts[before]):
            if order[i] < left:
                continue
            index = order[i] - left
            if by_period[index] < largest:
                _insert(by_period[index], index, row, order, count)
            else:
                row[count] = largest = by_period[index]
                order[count] = index
            count += _ONE
        for entering in range(np.int64(count), size):
            _insert(by_period[entering], np.uint64(entering), row, order, np.uint64(entering))


@exact
def _insert(value: Values, index: Any, ascending: Floats, order: Integers, gap: Any) -> None:
    while gap and value < ascending[gap - _ONE]:
        ascending[gap], order[gap] = ascending[gap - _ONE], order[gap - _ONE]
        gap -= _ONE
    ascending[gap], order[gap] = value, index
