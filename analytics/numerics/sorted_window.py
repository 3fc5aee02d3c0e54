"""Order statistics of a sliding window, kept sorted as it moves."""

import math

import numpy as np

from ..arrays import Floats, Integers, Values
from .compiled import compiled, exact


def first_windows(losses: Floats, starts: Integers, ends: Integers) -> Floats:
    """A buffer for `slide`. Each window that overlaps no earlier one lies sorted in its own place.

    Any other window must end one loss after the window before it.
    """
    buffer = np.empty(losses.size)
    is_first = starts >= np.append(0, ends[:-1])
    for start, end in zip(starts[is_first], ends[is_first], strict=True):
        buffer[start:end] = np.sort(losses[start:end])  # numpy sorts far faster than numba
    return buffer


@compiled
def slide(buffer: Floats, losses: Floats, starts: Integers, ends: Integers, day: int) -> Floats:
    """Move the buffer on from the day before, and return this day's window in ascending order."""
    size = ends[day] - starts[day]
    if day == 0 or starts[day] >= ends[day - 1]:
        for i in range(size):
            buffer[i] = buffer[starts[day] + i]
    else:
        is_growing = starts[day] == starts[day - 1]
        gap = size - 1 if is_growing else count_up_to(buffer[:size], losses[starts[day - 1]]) - 1
        entering = losses[ends[day] - 1]
        while gap > 0 and buffer[gap - 1] > entering:
            buffer[gap] = buffer[gap - 1]
            gap -= 1
        while gap < size - 1 and buffer[gap + 1] < entering:
            buffer[gap] = buffer[gap + 1]
            gap += 1
        buffer[gap] = entering
    return buffer[:size]


@exact
def count_up_to(ascending: Floats, value: Values) -> int:
    """How many of the sorted values are at or below `value`."""
    low, high = 0, ascending.size
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] <= value:
            low = middle + 1
        else:
            high = middle
    return low


@compiled
def value_at(ascending: Floats, position: float) -> float:
    """Interpolate at a position counted from 0."""
    position = min(max(position, 0.0), ascending.size - 1.0)
    # 0.9 * 1000 must land on its order statistic, or that one would count as above itself.
    below = math.floor(position + 1e-9)
    fraction = position - below
    if fraction < 1e-9:
        return ascending[below]
    return ascending[below] + fraction * (ascending[below + 1] - ascending[below])
