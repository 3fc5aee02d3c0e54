"""The ways in which a column can hold dates: spelled out, or as one of several kinds of number."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import median

from .written_dates import (
    FIRST_YEAR,
    FIXED,
    LAST_YEAR,
    MONTH_END,
    Stamp,
    stamp_of,
    three_number_readings,
)

_NUMBER = re.compile(r"-?\d{1,19}(\.\d*)?([eE][-+]?\d\d?)?", re.ASCII)
_DIGITS = re.compile(r"(\d+)(?:\.0+)?", re.ASCII)
_UNIX_ZERO = datetime.datetime(1970, 1, 1)
_SERIAL_ZERO = datetime.datetime(1899, 12, 30)
# Spreadsheets count a 29 February 1900 that never was, so earlier serial numbers are in doubt.
_SERIALS = (61, 110_000)
_EPOCH_UNITS = (1, 10**3, 10**6, 10**9)  # ticks in a second
_NEAR_1970 = 2 * 366 * 86_400  # seconds
_YEAR_POINT_MONTH = re.compile(r"(1[6-9]\d\d|2[01]\d\d)[.,](0[1-9]|1[012]?)(?:e0)?")


@dataclass(frozen=True)
class DateStyle:
    name: str
    stamp: Callable[[str], Stamp | None]


def _from_moment(zero: datetime.datetime, seconds: float, offset: int | None) -> Stamp | None:
    try:
        moment = zero + datetime.timedelta(seconds=round(seconds, 3))
    except OverflowError:
        return None
    time = 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
    return Stamp({FIXED: (moment.year, moment.month, moment.day)}, time, offset)


def _serial(text: str) -> Stamp | None:
    text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text) or not _SERIALS[0] <= float(text) <= _SERIALS[1]:
        return None
    return _from_moment(_SERIAL_ZERO, float(text) * 86_400, None)


def _epoch(text: str, per_second: int | None = None) -> Stamp | None:
    if not _is_number(text):
        return None
    return _from_moment(_UNIX_ZERO, float(text) / (per_second or _epoch_unit(float(text))), 0)


def _epoch_unit(count: float) -> int:
    """The ticks in a second that put this count within three centuries of 1970."""
    return next((ticks for ticks in _EPOCH_UNITS if abs(count) < 1e10 * ticks), _EPOCH_UNITS[-1])


def unix_stamps(texts: Sequence[str]) -> list[Stamp | None] | None:
    """Each count has the unit that its size shows, so a column may change its unit.

    Counts near 1970 are small in any unit. A column that reaches there has one unit, and gets new
    stamps.
    """
    counts = [abs(float(text)) for text in texts]
    ticks = _epoch_unit(max(counts))
    nearest_count = min(count for count in counts if _epoch_unit(count) == ticks)
    if min(counts) >= 1e10 * ticks / 1000 or nearest_count / ticks > _NEAR_1970:
        return None
    return [_epoch(text, ticks) for text in texts]


def _year_and_month(text: str) -> Stamp | None:
    found = _YEAR_POINT_MONTH.fullmatch(text)
    # As a number, October's 1950.10 loses its zero.
    return (
        Stamp({FIXED: (int(found[1]), int(found[2].ljust(2, "0")), MONTH_END)}) if found else None
    )


def _compact(length: int, text: str) -> Stamp | None:
    found = _DIGITS.fullmatch(text)
    # A spreadsheet drops the zero that 01022024 starts with.
    if not found or len(found[1]) not in ((7, 8) if length == 8 else (length,)):
        return None
    digits = found[1].zfill(length)
    year = int(digits[:4])
    if length == 4:
        return Stamp({FIXED: (year, 12, MONTH_END)})
    if length == 6:
        readings = three_number_readings(digits[:2], digits[2:4], digits[4:])
        return Stamp(readings | {"ym": (year, int(digits[4:]), MONTH_END)})
    if length == 8 and digits[4:6] in ("18", "19", "20"):
        return Stamp(three_number_readings(digits[:2], digits[2:4], digits[4:]))
    hour, minute, second = (int(digits[start : start + 2] or 0) for start in (8, 10, 12))
    parts = (year, int(digits[4:6]), int(digits[6:8]))
    return Stamp({FIXED: parts}, 3600 * hour + 60 * minute + second)


SPELLED = DateStyle("", stamp_of)
SERIAL = DateStyle("spreadsheet serial numbers", _serial)
UNIX = DateStyle("Unix time", _epoch)
YEAR_POINT_MONTH = DateStyle("year.month, dated at the month's end", _year_and_month)


def numeric_style(cells: Sequence[str]) -> DateStyle | None:
    """The kind of date that these numbers would be, if they are dates."""
    texts = [text for text in cells if _is_number(text.replace(",", "."))]
    if not texts:
        return None
    months = [_YEAR_POINT_MONTH.fullmatch(text) for text in texts]
    # A year's fractions, as in 1950.25, and months without their zero, as in 1950.2, do not fit.
    if sum(map(bool, months)) >= 0.9 * len(texts) and any(len(m[2]) > 1 for m in months if m):
        return YEAR_POINT_MONTH
    length = Counter(len(text.partition(".")[0]) for text in texts).most_common(1)[0][0]
    if length in (4, 6, 7, 8, 12, 14):
        style = DateStyle("", partial(_compact, 8 if length == 7 else length))
        if 2 * sum(_is_possible(style.stamp(text)) for text in texts) > len(texts):
            return style
    sizes = [abs(float(text.replace(",", "."))) for text in texts]
    if 3000 <= median(sizes) <= _SERIALS[1]:
        return SERIAL
    return UNIX if 1e7 <= max(sizes) < 1e19 else None


def _is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def _is_possible(stamp: Stamp | None) -> bool:
    return bool(stamp) and any(
        (year < 100 or FIRST_YEAR <= year <= LAST_YEAR)
        and 1 <= month <= 12
        and (1 <= day <= 31 or day == MONTH_END)
        and stamp.seconds < 86_400
        for year, month, day in stamp.readings.values()
    )
