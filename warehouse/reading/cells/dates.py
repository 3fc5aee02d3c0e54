"""Decides how a column's dates are meant, from all of them, and refuses to guess."""

import calendar
import dataclasses
import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from ...settings.inputs import ReadingOptions, Source
from ..refusals import Option, RefusalError, quoted
from .date_styles import SERIAL, UNIX, DateStyle, unix_stamps
from .working_week import SUNDAY_ZONES, has_slipped, weekdays, weekend_count
from .written_dates import FIRST_YEAR, FIXED, LAST_YEAR, MONTH_END, DateParts, Stamp

_UNIX_ZERO = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_INVALID = np.iinfo(np.int32).min
# One of these puts on its trading day a bar that is stamped at any midnight or evening open.
_TRIED_ZONES = ("UTC", "Asia/Tokyo", "Pacific/Auckland", "America/New_York")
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
    doubt: str | None  # why the dates may be a day off, where the file cannot tell


DateReader = Callable[[Sequence[WrittenDate], DateStyle, ReadingOptions], DecidedDates]


def day_text(day: int) -> str:
    """A count of days since 1970 as an ISO date."""
    return str(np.datetime64(int(day), "D"))


def read_dates(
    written: Sequence[WrittenDate], style: DateStyle, options: ReadingOptions
) -> DecidedDates:
    """`written` holds each distinct date once, in the order of the file."""
    written, order, as_written = days_as_written(written, style, options.date_order)
    days, seconds, zone = _in_trading_zone(written, as_written, options)
    _require_serial_week(written, days, style, options)
    has_doubt = has_slipped(days, seconds)
    doubt = _judge_slip(written, as_written, days, seconds, zone) if has_doubt else None
    return DecidedDates(days, seconds, describe_dates(written, days, style, order, zone), doubt)


def days_as_written(
    written: Sequence[WrittenDate], style: DateStyle, stated_order: str | None
) -> tuple[Sequence[WrittenDate], str, np.ndarray]:
    """The dates with their final parts, the order of those, and the days before any time zone."""
    if style is UNIX and (stamps := unix_stamps([date.text for date in written])):
        pairs = zip(written, stamps, strict=True)
        written = [dataclasses.replace(date, stamp=stamp or date.stamp) for date, stamp in pairs]
    order, days = _choose(written, _possible_readings(written, stated_order))
    _require_years(written, days)
    return written, order, days


def describe_dates(
    written: Sequence[WrittenDate], days: np.ndarray, style: DateStyle, order: str, zone: str | None
) -> str:
    how = ", ".join(filter(None, [style.name, _ORDERS.get(order), zone]))
    example = f"{quoted(written[0].text)} is {day_text(days[0])}"
    return f"{example} ({how})" if how else example


def _possible_readings(written: Sequence[WrittenDate], stated: str | None) -> dict[str, np.ndarray]:
    """The days under each order that makes a date of every cell."""
    fixed = [date for date in written if FIXED in date.stamp.readings]
    open_ = [date for date in written if FIXED not in date.stamp.readings]
    if fixed and open_ and not stated:
        odd, usual = sorted((fixed, open_), key=len)
        raise RefusalError(
            [
                f"{quoted(odd[0].text)} is spelled unlike {quoted(usual[0].text)}. A spreadsheet "
                "that converts only some dates has often swapped their day and month. If these are "
                "right, give ",
                *(
                    Option("date_order", "dmy"),
                    " or ",
                    Option("date_order", "mdy"),
                    " for the others.",
                ),
            ],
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
            index = int(np.argmax(differs))
            cause: list[str | Option] = [
                f"{quoted(written[index].text)} can be read in more than one way, and no date in "
                "the file settles it: "
            ]
            for name, each in readings.items():
                cause += [f"{day_text(each[index])} (", Option("date_order", name), ") or "]
            raise RefusalError([*cause[:-1], ")."], written[index].line)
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
        is_evidence = np.ptp(days) > 31 or (group is year_last and (weekdays(days) < 5).all())
        if is_evidence and 4 * total_gap(days) < min(map(total_gap, rivals.values())):
            return group
    return readings


def _in_trading_zone(
    written: Sequence[WrittenDate], days: np.ndarray, options: ReadingOptions
) -> tuple[np.ndarray, np.ndarray, str | None]:
    """The days and the seconds since midnight, and the zone if they are not as written."""
    if options.timezone:
        return *_in_zone(written, days, options.timezone), options.timezone
    if isinstance(options, Source) and any(date.stamp.offset for date in written):
        # A database shows a moment in the zone of the session, which says nothing of the market.
        in_utc, seconds = converted_to_zone(written, days, "UTC", None)
        if not seconds.any() and not weekend_count(days) == 0 < weekend_count(in_utc):
            return in_utc, seconds, "UTC"
    return days, np.array([date.stamp.seconds for date in written], dtype=float), None


def _in_zone(
    written: Sequence[WrittenDate], days: np.ndarray, zone: str
) -> tuple[np.ndarray, np.ndarray]:
    """Times without an offset are local, unless they fit the zone's days better as UTC."""
    local, seconds = converted_to_zone(written, days, zone, None)
    if all(date.stamp.offset is not None for date in written):
        return local, seconds
    from_utc, utc_seconds = converted_to_zone(written, days, zone, 0)
    before, after = weekend_count(local), weekend_count(from_utc)
    clears_weekends = before > 0 and 10 * after <= before
    are_midnights = not utc_seconds.any() and not before == 0 < after
    return (from_utc, utc_seconds) if clears_weekends or are_midnights else (local, seconds)


def converted_to_zone(
    written: Sequence[WrittenDate], days: np.ndarray, zone: str, unwritten_offset: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """A date without a time stays as it is."""
    local, timezone = [], ZoneInfo(zone)
    for date, day in zip(written, days.tolist(), strict=True):
        seconds, offset = 86_400 * day + date.stamp.seconds, date.stamp.offset
        if offset is None and date.stamp.seconds:
            offset = unwritten_offset
        if offset is not None:
            moment = _UNIX_ZERO + datetime.timedelta(seconds=seconds - offset)
            shift = moment.astimezone(timezone).utcoffset() or datetime.timedelta()
            seconds += shift.total_seconds() - offset
        local.append(seconds)
    whole_days, seconds_left = np.divmod(local, 86_400)
    return whole_days.astype(np.int32), seconds_left


def _judge_slip(
    written: Sequence[WrittenDate],
    as_written: np.ndarray,
    days: np.ndarray,
    seconds: np.ndarray,
    zone: str | None,
) -> str | None:
    """Refuse a week that a time zone can have shifted. Of any other, return a warning."""
    first = written[int(np.argmax(weekdays(days) >= 5))]
    starts_on_sunday = weekend_count(days + 1) < weekend_count(days - 1)
    hour = np.median(seconds) / 3600
    is_daytime = hour < 19
    if starts_on_sunday and zone in SUNDAY_ZONES and hour < 16:  # before midnight in Sydney
        return None
    week = "Sunday to Thursday" if starts_on_sunday else "Tuesday to Saturday"
    slipped = f"{quoted(first.text)} falls on a weekend, and the week runs from {week}"
    if_sunday = ""
    if starts_on_sunday and is_daytime:
        if_sunday = " If its market trades on Sundays, name its zone instead, such as Asia/Riyadh."
    offsets = {date.stamp.offset for date in written}
    is_local = not seconds.any() and 0 not in offsets and not (zone and offsets != {None})
    is_near_gulf = all(offset and 2 <= offset / 3600 <= 4 for offset in offsets) and not zone
    if is_local or (starts_on_sunday and is_daytime and (is_near_gulf or zone in SUNDAY_ZONES)):
        return (
            f"{slipped}. Unless its market trades so, the dates are a day off: export them again "
            "in the market's time zone."
        )
    for other in _TRIED_ZONES:
        if not has_slipped(*_in_zone(written, as_written, other)):
            advice = [
                "Give the zone in which each time falls on its trading day: the market's own for "
                "closes, or one further east for evening opens. Here ",
                *(Option("timezone", other), " does."),
            ]
            break
    else:
        advice = ["No time zone mends that, so correct the dates."]
    index = f"in {zone or 'UTC'}, " if zone or offsets == {0} else ""
    raise RefusalError([f"{index}{slipped}. ", *advice, if_sunday], first.line)


def _require_serial_week(
    written: Sequence[WrittenDate], days: np.ndarray, style: DateStyle, options: ReadingOptions
) -> None:
    """Days that count from another year are off by any number of weekdays."""
    if style is not SERIAL or options.date_order or len(np.unique(days)) < 10:
        return
    if len(np.unique(weekdays(days))) == 5 and weekend_count(days):
        first = written[int(np.argmax(weekdays(days) >= 5))]
        raise RefusalError(
            [
                f"counted from 1900, {quoted(first.text)} falls on a weekend, and a working day "
                "never occurs, so these numbers may count from 1904, 1960 or 1970. Save them as "
                "dates, or confirm them with ",
                *(Option("date_order", "ymd"), "."),
            ],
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
