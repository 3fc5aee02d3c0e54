"""Joins newer prices to stored ones without leaving a jump where the two meet.

After a split or dividend a vendor rescales all earlier prices. A download that overlaps the stored
series then differs from it by a constant factor, which must be carried across the seam.
"""

from dataclasses import dataclass

import numpy as np

from ..reading.prices.series import Series

# One overlapping day cannot tell a dividend from a corrected close, but it can tell a split.
_SPLIT_LIKE = np.log(1.2)
_SINGLE_PRECISION = 2e-6
_WHOLE_DOWNLOAD = 10  # prices: fewer may be corrections, and show too little of how a series moves


@dataclass(frozen=True)
class Joined:
    series: Series
    stored_factor: float = 1.0  # applied to the stored prices before the overlap
    incoming_factor: float = 1.0  # applied to the incoming prices, if they are the outdated ones


def join(stored: Series, incoming: Series) -> Joined:
    in_stored, in_incoming = _overlap(stored, incoming)
    if not len(in_stored):
        return Joined(overlay(stored, incoming))
    old, new = stored.values[in_stored], incoming.values[in_incoming]
    before, after = stored.values[: in_stored[0]], stored.values[in_stored[-1] + 1 :]
    has_earlier, has_later = stored.days[0] < incoming.days[0], stored.days[-1] > incoming.days[-1]
    # In the middle of a series, a small difference in a few prices is a correction.
    is_patch = has_earlier and has_later and len(incoming.days) < _WHOLE_DOWNLOAD
    least = _SPLIT_LIKE if is_patch else 0.0

    incoming_factor = stored_factor = 1.0
    if has_later and _is_rebased(old[::-1], new[::-1], after, incoming.values[-2::-1], least):
        # The latest prices are the ones that were really paid, so their level stands.
        incoming_factor = float(old[-1] / new[-1])
    rescaled = np.abs(np.log(new * incoming_factor / old)) > _rounding(old, new)
    following = incoming.values[in_incoming[0] + 1 :]
    if rescaled[0] and _is_rebased(old, new, before[::-1], following, least):
        stored_factor = float(new[0] * incoming_factor / old[0])

    values = stored.values * _factors_between(stored.days, in_stored, old, new * incoming_factor)
    values[: in_stored[0]] *= stored_factor
    joined = overlay(
        Series(stored.days, values), Series(incoming.days, incoming.values * incoming_factor)
    )
    if incoming_factor != 1.0:  # prices that differed only by the factor stay exactly as stored
        joined = overlay(joined, Series(stored.days[in_stored][~rescaled], old[~rescaled]))
    moved_stored = stored_factor if has_earlier else 1.0
    return Joined(joined, moved_stored, incoming_factor)


def move_apart(stored: Series, incoming: Series) -> bool:
    """Whether their moves differ on most shared days, which no adjustment explains."""
    in_stored, in_incoming = _overlap(stored, incoming)
    if len(in_stored) < _WHOLE_DOWNLOAD:
        return False
    old, new = stored.values[in_stored], incoming.values[in_incoming]
    difference = np.median(np.abs(np.diff(np.log(new / old))))
    usual_move = np.median(np.abs(np.diff(np.log(old))))
    return bool(difference > max(usual_move / 4, 2 * np.median(_rounding(old, new))))


def mostly_differ(stored: Series, incoming: Series) -> bool:
    """Whether levels or profits differ on most shared days by more than corrections would."""
    _, in_stored, in_incoming = np.intersect1d(stored.days, incoming.days, return_indices=True)
    if len(in_stored) < _WHOLE_DOWNLOAD:
        return False
    old, new = stored.values[in_stored], incoming.values[in_incoming]
    return bool(np.median(np.abs(new - old)) > np.mean(np.abs(np.diff(old))) / 4)


def rescaled_days(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Which of these positive prices changed by the same factor as a neighbour."""
    shifts, tolerance = np.log(new / old), _rounding(old, new)
    smaller = np.minimum(np.abs(shifts[1:]), np.abs(shifts[:-1]))
    agree = np.abs(np.diff(shifts)) < np.minimum(tolerance[1:] + tolerance[:-1], smaller)
    return np.append(agree, False) | np.append(False, agree)


def within_rounding(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    return np.abs(np.log(new / old)) <= _rounding(old, new)


def _overlap(stored: Series, incoming: Series) -> tuple[np.ndarray, np.ndarray]:
    """The places, in each, of the days on which both have a positive price."""
    _, in_stored, in_incoming = np.intersect1d(stored.days, incoming.days, return_indices=True)
    usable = (stored.values[in_stored] > 0) & (incoming.values[in_incoming] > 0)
    return in_stored[usable], in_incoming[usable]


def overlay(stored: Series, incoming: Series) -> Series:
    days, firsts = np.unique(np.append(incoming.days, stored.days), return_index=True)
    return Series(days, np.append(incoming.values, stored.values)[firsts])


def _is_rebased(
    old: np.ndarray, new: np.ndarray, outside: np.ndarray, inside: np.ndarray, least: float
) -> bool:
    """Whether the two differ by a change of scale at this end of their overlap.

    All four run away from the seam: `outside` holds the stored prices beyond it, and `inside` the
    incoming prices after the first.
    """
    shifts, tolerance = np.log(new / old), _rounding(old, new)
    shift = abs(shifts[0])
    if shift <= max(least, tolerance[0]):
        return False
    if len(outside := outside[outside > 0]):
        old_step, new_step = np.abs(np.log(np.array([old[0], new[0]]) / outside[0]))
        if old_step > _SPLIT_LIKE / 2 and new_step < old_step / 2 and shift > _SPLIT_LIKE:
            return False  # the stored series jumps here, and the incoming prices mend that
    if len(shifts) > 1 and abs(shifts[1] - shifts[0]) <= min(tolerance[:2].sum(), shift / 4):
        return True
    goes_on = len(inside) > 0 and inside[0] > 0 and abs(np.log(inside[0] / new[0])) < shift / 2
    return bool(shift > _SPLIT_LIKE and goes_on)


def _rounding(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """How far the logarithm of each ratio may be off because prices are rounded."""
    return _SINGLE_PRECISION + _half_tick(old) / old + _half_tick(new) / new


def _half_tick(prices: np.ndarray) -> float:
    for decimals in range(2, 7):
        if np.allclose(prices, np.round(prices, decimals), rtol=1e-7, atol=0):
            return 0.5 * 10.0**-decimals
    # A series that was rescaled before no longer shows the rounding that it came with.
    return float(min(0.005, 5e-5 * prices.min()))


def _factors_between(
    days: np.ndarray, overlap: np.ndarray, old: np.ndarray, new: np.ndarray
) -> np.ndarray:
    """A stored day that the incoming prices skip moves as both of its neighbours do."""
    factors = np.ones(len(days))
    skipped = np.setdiff1d(np.arange(overlap[0], overlap[-1]), overlap)
    right = np.searchsorted(overlap, skipped)
    shifts, tolerance = np.log(new / old), _rounding(old, new)
    agree = np.abs(shifts[right] - shifts[right - 1]) <= tolerance[right] + tolerance[right - 1]
    moved = agree & (np.abs(shifts[right]) > tolerance[right])
    factors[skipped[moved]] = (new / old)[right[moved]]
    return factors
