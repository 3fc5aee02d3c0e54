"""Decides how a column's dates are meant, from all of them, and refuses to guess."""

import calendar
import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from ..settings.inputs import ReadingOptions
from .date_styles import SERIAL, DateStyle
from .refusals import RefusalError, quoted
from .stamps import FIRST_YEAR, FIXED, LAST_YEAR, MONTH_END, DateParts, Stamp

_UNIX_ZERO = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_INVALID = np.iinfo(np.int32).min
_ORDERS = {
    "dmy": "day first",
    "mdy": "month first",
    "ymd": "year first",
    "ym": "year and month, dated at the month's end",
}


@dataclass(frozen=True)
class WrittenDate:
    text: str
    line: int  # where it first stands
    stamp: Stamp


@dataclass(frozen=True)
class DecidedDates:
    days: np.ndarray  # since 1970
    seconds: np.ndarray  # since midnight
    description: str


def day_text(day: int) -> str:
    """A count of days since 1970 as an ISO date."""
    return str(np.datetime64(int(day), "D"))


def read_dates(
    written: Sequence[WrittenDate], style: DateStyle, options: ReadingOptions
) -> DecidedDates:
    """`written` holds each distinct date once, in the order of the file."""
    order, days = _choose(written, _possible_readings(written, options.date_order))
    seconds = np.array([date.stamp.seconds for date in written], dtype=float)
    if options.timezone:
        days, seconds = _in_timezone(written, days, ZoneInfo(options.timezone))
    _require_usual_week(written, days, style, options)
    _require_years(written, days)
    how = ", ".join(filter(None, [style.name, _ORDERS.get(order), options.timezone]))
    example = f"{quoted(written[0].text)} is {day_text(days[0])}"
    return DecidedDates(days, seconds, f"{example} ({how})" if how else example)


def _possible_readings(written: Sequence[WrittenDate], stated: str | None) -> dict[str, np.ndarray]:
    """The days under each order that makes a date of every cell."""
    fixed = [date for date in written if FIXED in date.stamp.readings]
    open_ = [date for date in written if FIXED not in date.stamp.readings]
    if fixed and open_ and not stated:
        odd, usual = sorted((fixed, open_), key=len)
        raise RefusalError(
            f"{quoted(odd[0].text)} is spelled unlike {quoted(usual[0].text)}. A spreadsheet that "
            "converts only some dates has often swapped their day and month. If these are right, "
            "give --date-order.",
            odd[0].line,
        )
    orders = [stated] if stated else list(open_[0].stamp.readings) if open_ else [FIXED]
    readings = {order: _days(written, order) for order in orders}
    valid = {order: days for order, days in readings.items() if (days != _INVALID).all()}
    if valid:
        return valid if open_ else {FIXED: next(iter(valid.values()))}
    order = min(readings, key=lambda each: int((readings[each] == _INVALID).sum()))
    bad = written[int(np.argmax(readings[order] == _INVALID))]
    how = "" if FIXED in bad.stamp.readings else f" when read {_ORDERS[order]}"
    raise RefusalError(
        f"{quoted(bad.text)} is not a date from {FIRST_YEAR} to {LAST_YEAR}{how}.", bad.line
    )


def _days(written: Sequence[WrittenDate], order: str) -> np.ndarray:
    parts = [date.stamp.readings.get(order) or date.stamp.readings.get(FIXED) for date in written]
    centuries = _full_years({each[0] for each in parts if each and each[0] < 100})
    return np.array([_day(each, centuries) for each in parts], dtype=np.int32)


def _day(parts: DateParts | None, full_years: dict[int, int]) -> int:
    if parts is None:
        return _INVALID
    year, month, day = parts
    year = full_years.get(year, year)
    if not (FIRST_YEAR <= year <= LAST_YEAR and 1 <= month <= 12):
        return _INVALID
    try:
        day = calendar.monthrange(year, month)[1] if day == MONTH_END else day
        return datetime.date(year, month, day).toordinal() - _UNIX_ZERO.toordinal()
    except ValueError:
        return _INVALID


def _full_years(short_years: set[int]) -> dict[int, int]:
    """Two-digit years form one stretch, which ends as late as it can without passing next year."""
    if not short_years:
        return {}
    latest = datetime.date.today().year + 1
    years = sorted(latest - (latest - short) % 100 for short in short_years)
    gaps = np.diff([*years, years[0] + 100])
    last = years[len(gaps) - 1 - int(np.argmax(gaps[::-1]))]
    return {year % 100: year if year <= last else year - 100 for year in years}


def _choose(
    written: Sequence[WrittenDate], readings: dict[str, np.ndarray]
) -> tuple[str, np.ndarray]:
    for evidence in (_every_month, _year_in_its_place):
        if len(readings) > 1:
            readings = evidence(readings) or readings
    (order, days), *others = readings.items()
    for _, other_days in others:
        if (differs := days != other_days).any():
            place = int(np.argmax(differs))
            choices = " or ".join(
                f"{day_text(each[place])} (--date-order {name})" for name, each in readings.items()
            )
            raise RefusalError(
                f"{quoted(written[place].text)} can be read in more than one way, and no date in "
                f"the file settles it: {choices}.",
                written[place].line,
            )
    return order, days


def _every_month(readings: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Prefer an order that gives over a year of monthly dates.

    01/02/20, 01/03/20 could also be days of January.
    """

    def is_monthly(days: np.ndarray) -> bool:
        gaps = np.diff(np.unique(days))
        return len(gaps) >= 13 and bool(((gaps >= 25) & (gaps <= 35)).all())

    return {order: days for order, days in readings.items() if is_monthly(days)}


def _year_in_its_place(readings: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Prefer the place of the year that keeps neighbouring rows close in time.

    Read year first, 13/01/20 and 14/01/20 would be a year apart.
    """
    year_first = {order: days for order, days in readings.items() if order.startswith("y")}
    year_last = {order: days for order, days in readings.items() if order not in year_first}
    if not (year_first and year_last):
        return readings

    def total_gap(days: np.ndarray) -> int:
        return int(np.abs(np.diff(days)).sum())

    for group, rivals in ((year_last, year_first), (year_first, year_last)):
        days = min(group.values(), key=total_gap)
        # Misread year ends also look like consecutive days. So the dates must span over a month,
        # or all be working days.
        is_evidence = np.ptp(days) > 31 or (group is year_last and (_weekdays(days) < 5).all())
        if is_evidence and 4 * total_gap(days) < min(map(total_gap, rivals.values())):
            return group
    return readings


def _weekdays(days: np.ndarray) -> np.ndarray:
    return (days + 3) % 7  # Monday is 0


def _in_timezone(
    written: Sequence[WrittenDate], days: np.ndarray, zone: ZoneInfo
) -> tuple[np.ndarray, np.ndarray]:
    local = []
    for date, day in zip(written, days.tolist(), strict=True):
        seconds = 86_400 * day + date.stamp.seconds
        if date.stamp.offset is not None:
            moment = _UNIX_ZERO + datetime.timedelta(seconds=seconds - date.stamp.offset)
            shift = moment.astimezone(zone).utcoffset() or datetime.timedelta()
            seconds += shift.total_seconds() - date.stamp.offset
        local.append(seconds)
    whole_days, seconds_left = np.divmod(local, 86_400)
    return whole_days.astype(np.int32), seconds_left


def _require_usual_week(
    written: Sequence[WrittenDate], days: np.ndarray, style: DateStyle, options: ReadingOptions
) -> None:
    """A five-day week that includes a weekend day has probably been shifted by a day or more."""
    weekdays = set(_weekdays(days).tolist())
    if len(weekdays) != 5 or max(weekdays) < 5 or len(np.unique(days)) < 10:
        return
    first = written[int(np.argmax(_weekdays(days) >= 5))]
    slipped = f"{quoted(first.text)} falls on a weekend, and a working day never occurs"
    if first.stamp.offset == 0 and not options.timezone:
        raise RefusalError(
            f"in UTC, {slipped}. Give the market's own --timezone, such as Asia/Tokyo.", first.line
        )
    if style is SERIAL and not options.date_order:
        raise RefusalError(
            f"counted from 1900, {slipped}, so these numbers may count from 1904, 1960 or 1970. "
            "Save them as dates, or confirm them with --date-order ymd.",
            first.line,
        )


def _require_years(written: Sequence[WrittenDate], days: np.ndarray) -> None:
    """Jan 24 is a month in monthly data, and a day without its year in daily data."""
    year, _, day = written[0].stamp.readings.get(FIXED, (FIRST_YEAR, 1, 1))
    if (
        year < 100
        and day == MONTH_END
        and not 0 < np.median(np.abs(np.diff(days, prepend=days[0]))) < 95
    ):
        raise RefusalError(f"{quoted(written[0].text)} has no year.", written[0].line)
