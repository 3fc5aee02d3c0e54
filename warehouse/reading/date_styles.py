"""The ways in which a column can hold dates: spelled out, or as one of several kinds of number."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import median

from .stamps import FIRST_YEAR, FIXED, LAST_YEAR, MONTH_END, Stamp, stamp_of, three_number_readings

_NUMBER = re.compile(r"-?\d{1,19}(\.\d*)?([eE][-+]?\d\d?)?", re.ASCII)
_DIGITS = re.compile(r"(\d+)(?:\.0+)?", re.ASCII)
_UNIX_ZERO = datetime.datetime(1970, 1, 1)
_SERIAL_ZERO = datetime.datetime(1899, 12, 30)
# Spreadsheets count a 29 February 1900 that never was, so earlier serial numbers are in doubt.
_SERIALS = (61, 110_000)
_EPOCH_UNITS = {"seconds": 1, "milliseconds": 10**3, "microseconds": 10**6, "nanoseconds": 10**9}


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


def _epoch(per_second: int, text: str) -> Stamp | None:
    return _from_moment(_UNIX_ZERO, float(text) / per_second, 0) if _is_number(text) else None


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


def numeric_style(cells: Sequence[str]) -> DateStyle | None:
    """The kind of date that these numbers would be, if they are dates."""
    texts = [text for text in cells if _is_number(text.replace(",", "."))]
    if not texts:
        return None
    length = Counter(len(text.partition(".")[0]) for text in texts).most_common(1)[0][0]
    if length in (4, 6, 7, 8, 12, 14):
        style = DateStyle("", partial(_compact, 8 if length == 7 else length))
        if 2 * sum(_is_possible(style.stamp(text)) for text in texts) > len(texts):
            return style
    sizes = [abs(float(text.replace(",", "."))) for text in texts]
    if 3000 <= median(sizes) <= _SERIALS[1]:
        return SERIAL
    for unit, per_second in _EPOCH_UNITS.items():
        if 1e7 <= max(sizes) / per_second < 1e10:
            return DateStyle(f"Unix {unit}", partial(_epoch, per_second))
    return None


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
