"""A book's dates and returns. Arrays have a row for each symbol and a column for each date.

The inner loops run over dates, so holdings are always added in the same order, and a symbol that
is not held changes no bit of the result.
"""

import numpy as np

from ...arrays import Flags, Floats, Integers
from ..compiled import compiled

# Shares of gross value. The margins keep rounding from deciding at exactly a tenth or a half.
LARGE_SHARE = 0.1 - 1e-9
MAJORITY = 0.5 + 1e-9
_DATES_AT_ONCE = 256


@compiled
def calendar_places(
    has_price: Flags, starts: Integers, shares: Floats, periods: Integers, end: int, most: int
) -> Integers:
    """The book's last date in each of its latest `most` periods, up to the date `end`.

    A date is the book's if most of its value has started by then, most of that has a price on
    the date, and so has every large holding that has started.
    """
    found, count = np.empty(min(most, end + 1), np.int64), 0
    stop = end + 1
    while stop > 0 and count < found.size:
        first = max(stop - _DATES_AT_ONCE, 0)
        started, missing, lacks_large = _coverage(has_price, starts, shares, first, stop)
        for i in range(stop - first - 1, -1, -1):
            counts = started[i] > MAJORITY and started[i] - missing[i] > MAJORITY * started[i]
            is_new = count == 0 or periods[first + i] != periods[found[count - 1]]
            if counts and not lacks_large[i] and is_new and count < found.size:
                found[count] = first + i
                count += 1
        stop = first
    return found[:count][::-1].copy()


@compiled
def _coverage(
    has_price: Flags, starts: Integers, shares: Floats, first: int, stop: int
) -> tuple[Floats, Floats, Flags]:
    """By date: the share that has started, the share that lacks a price, whether any is large."""
    starting, missing = np.zeros(stop - first), np.zeros(stop - first)
    lacks_large = np.zeros(stop - first, np.bool_)
    for symbol in range(shares.size):
        share, start = shares[symbol], max(starts[symbol], first)
        if share == 0.0 or start >= stop:
            continue
        starting[start - first] += share
        own, is_complete = has_price[symbol, start:stop], True
        for i in range(own.size):
            is_complete &= own[i]
        if is_complete:
            continue
        own_missing, own_lacks = missing[start - first :], lacks_large[start - first :]
        for i in range(own.size):
            own_missing[i] += share * (not own[i])
            own_lacks[i] |= (share >= LARGE_SHARE) & (not own[i])
    return np.cumsum(starting), missing, lacks_large


@compiled
def weighted_returns(prices: Floats, weights: Floats, date_indexes: Integers) -> Floats:
    """The simple return of these weights from each of the dates `date_indexes` to the next."""
    total, picked = np.zeros(max(date_indexes.size - 1, 0)), np.empty(date_indexes.size)
    if total.size == 0:
        return total
    is_unbroken = date_indexes[-1] - date_indexes[0] == total.size
    for symbol in range(weights.size):
        weight = weights[symbol]
        if weight == 0.0:
            continue
        own = prices[symbol, date_indexes[0] : date_indexes[-1] + 1]
        if not is_unbroken:
            for i in range(date_indexes.size):
                picked[i] = prices[symbol, date_indexes[i]]
            own = picked
        before, after = own[:-1], own[1:]
        for i in range(total.size):
            total[i] += weight * (after[i] / before[i] - 1.0)
    return total
