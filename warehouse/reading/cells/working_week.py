"""Sees when the dates of a five-day market have slipped by a day, as a time zone makes them."""

import numpy as np

# Their markets trade, or did trade, from Sunday to Thursday.
SUNDAY_ZONES = frozenset(
    [
        *("Africa/Algiers", "Africa/Cairo", "Africa/Khartoum", "Africa/Tripoli", "Asia/Aden"),
        *("Asia/Amman", "Asia/Baghdad", "Asia/Bahrain", "Asia/Dacca", "Asia/Damascus"),
        *("Asia/Dhaka", "Asia/Dubai", "Asia/Gaza", "Asia/Hebron", "Asia/Jerusalem", "Asia/Kabul"),
        *("Asia/Kathmandu", "Asia/Katmandu", "Asia/Kuwait", "Asia/Muscat", "Asia/Qatar"),
        *("Asia/Riyadh", "Asia/Tehran", "Asia/Tel_Aviv", "Egypt", "Indian/Maldives", "Iran"),
        "Israel",
    ]
)
_FEWEST_DAYS = 6  # any five in a row can be moved onto a working week
_EARLIEST_EVE = 10 * 3600  # midnight in Tokyo or Auckland, seen from New York or in UTC


def weekdays(days: np.ndarray) -> np.ndarray:
    """Monday is 0."""
    return (days + 3) % 7


def weekend_count(days: np.ndarray) -> int:
    """Of the different days."""
    return int((weekdays(np.unique(days)) >= 5).sum())


def has_slipped(days: np.ndarray, seconds: np.ndarray) -> bool:
    """Whether daily dates fall on weekends, and would not if they were a day earlier or later.

    Summer time may move only some: those late in the day, or those early in it.
    """
    different = np.unique(days)
    if len(different) < _FEWEST_DAYS or np.median(np.diff(different)) > 2:
        return False
    if (count := weekend_count(different)) < max(1, len(different) / 20):
        return False
    is_late = seconds >= _EARLIEST_EVE
    return any(10 * weekend_count(days + shift) <= count for shift in (1, -1, is_late, is_late - 1))
