"""Takes one written date apart. What the parts mean is decided for a whole column, in dates.py."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple

from ..vocabulary import fold

FIXED = "fixed"  # the order of a date that can be read in only one way
MONTH_END = -1
FIRST_YEAR, LAST_YEAR = 1600, 2200

_MONTHS = [
    fold(names).split()
    for names in (
        "january januar jänner janvier enero gennaio janeiro januari styczeń stycznia января",
        "february februar février febrero febbraio fevereiro februari luty lutego февраля",
        "march märz maerz mrz mars marzo março maart mrt marts marzec marca марта",
        "april avril abril aprile kwiecień kwietnia апреля",
        "may mai mayo maggio maio mei maj maja мая май",
        "june juni juin junio giugno junho czerwiec czerwca июня июнь",
        "july juli juillet julio luglio julho lipiec lipca июля июль",
        "august août agosto augustus augusti sierpień sierpnia августа",
        "september septembre septiembre settembre setembro wrzesień września сентября",
        "october oktober octobre octubre ottobre outubro październik października октября",
        "november novembre noviembre novembro listopad listopada ноября",
        "december dezember décembre diciembre dicembre dezembro desember grudzień grudnia декабря",
    )
]
_WEEKDAYS = fold(
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag "
    "freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes "
    "miércoles jueves viernes sábado domingo lunedì martedì mercoledì giovedì venerdì sabato "
    "domenica maandag dinsdag woensdag donderdag vrijdag zaterdag zondag"
).split()
_FILLERS = set(fold("st nd rd th er of de del at r 年 月 日 년 월 일 \u0433").split())

_ISO_DATE = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>[ap]\.?m\b\.?)?"
    r"\s*(?P<zone>z|[a-z]{2,5}\b)?\s*(?P<offset>[-+]\d\d?(?::?\d\d)?)?"
    r"(?:\s*[(\[][^()]*[)\]]|\s+[a-z]+/[a-z_]+)?"
)
_TIME = re.compile(r"(?:(?<=\d)t|,?\s+|[_:])" + _CLOCK)
_TIME_ALONE = re.compile(_CLOCK)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[t\s]+(\d\d):?(\d\d):?(\d\d)?(z?)")
_THREE_NUMBERS = re.compile(r"(\d{1,4})\s?([-/. ])\s?(\d\d?)\s?\2\s?(\d{1,4})\.?")
_YEAR_MONTH = re.compile(r"(?P<year>\d{4})(?:[-/:]|\s?m|-m)(?P<month>\d\d?)")
_MONTH_YEAR = re.compile(r"(?P<month>\d\d?)[-/](?P<year>\d{4})")
_QUARTER = re.compile(r"(\d{4})[-\s:]?q([1-4])|q([1-4])[-\s/]?(\d{4})")
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_DATE_CHARACTERS = re.compile(r"\w[\w\s,./'-]*(?<!,)")

DateParts = tuple[int, int, int]  # year (below 100 if written with two digits), month, day


class Stamp(NamedTuple):
    readings: dict[str, DateParts]  # by order: FIXED, dmy, mdy or ymd
    seconds: float = 0.0  # since midnight
    offset: int | None = None  # seconds east of UTC, where one is written


@lru_cache(maxsize=2**16)  # the files of one build mostly share their dates
def stamp_of(text: str) -> Stamp | None:
    """None unless the text has the shape of a date. A bare number does not."""
    if iso := _ISO_DATE.fullmatch(text):
        return Stamp({FIXED: (int(iso[1]), int(iso[2]), int(iso[3]))})
    if not 5 <= len(text) <= 80:
        return None
    text = fold(unicodedata.normalize("NFKC", text)).lstrip("'")
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = (int(part or 0) for part in compact.groups()[:6])
        seconds = 3600 * hour + 60 * minute + second
        return Stamp({FIXED: (year, month, day)}, seconds, 0 if compact[7] else None)
    time = _TIME.search(text)
    if time:
        text = f"{text[: time.start()]} {text[time.end() :]}".strip()
    readings = _readings(text)
    if not readings:
        return None
    return Stamp(readings, _seconds(time), _offset(time)) if time else Stamp(readings)


def time_of(text: str) -> float | None:
    """Seconds since midnight, for a column of times beside the dates."""
    time = _TIME_ALONE.fullmatch(text.lower())
    return _seconds(time) if time else None


def is_month_name(text: str) -> bool:
    return _month(fold(text).rstrip(".")) is not None


def three_number_readings(first: str, second: str, third: str) -> dict[str, DateParts]:
    a, b, c = int(first), int(second), int(third)
    if len(first) == 4:
        return {FIXED: (a, b, c)} if len(third) <= 2 else {}
    if len(first) > 2 or len(third) not in (2, 4):
        return {}
    readings = {"dmy": (c, b, a), "mdy": (c, a, b)}
    return readings | {"ymd": (a, b, c)} if len(first) == len(third) == 2 else readings


def _readings(text: str) -> dict[str, DateParts]:
    if numbers := _THREE_NUMBERS.fullmatch(text):
        return three_number_readings(numbers[1], numbers[3], numbers[4])
    if month := _YEAR_MONTH.fullmatch(text) or _MONTH_YEAR.fullmatch(text):
        return {FIXED: (int(month["year"]), int(month["month"]), MONTH_END)}
    if quarter := _QUARTER.fullmatch(text):
        year, number = quarter[1] or quarter[4], quarter[2] or quarter[3]
        return {FIXED: (int(year), 3 * int(number), MONTH_END)}
    return _worded_readings(text) if _DATE_CHARACTERS.fullmatch(text) else {}


def _worded_readings(text: str) -> dict[str, DateParts]:
    tokens = _TOKEN.findall(text)
    numbers = [token for token in tokens if token.isdecimal()]
    names = [token for token in tokens if not token.isdecimal()]
    if not names or not all(_month(name) or _is_filler(name) for name in names):
        return {}
    if len(numbers) == 3:
        return three_number_readings(*numbers)
    # The last, since "mar" is also a Tuesday.
    month = next((_month(name) for name in reversed(names) if _month(name)), None)
    lengths = [len(number) for number in numbers]
    if month and lengths in ([2], [4]):
        return {FIXED: (int(numbers[0]), month, MONTH_END)}
    if not month or len(numbers) != 2:
        return {}
    first, second = map(int, numbers)
    if lengths in ([4, 1], [4, 2]):
        return {FIXED: (first, month, second)}
    if lengths in ([1, 4], [2, 4]):
        return {FIXED: (second, month, first)}
    if lengths in ([1, 2], [2, 2]):
        return {FIXED: (second, month, first), "ymd": (first, month, second)}
    return {}


@cache
def _month(word: str) -> int | None:
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names)
    ]
    return found[0] if len(found) == 1 else None


def _is_filler(word: str) -> bool:
    return word in _FILLERS or (len(word) >= 2 and any(day.startswith(word) for day in _WEEKDAYS))


def _seconds(time: re.Match[str]) -> float:
    hour = int(time["hour"])
    if time["half"]:
        hour = hour % 12 + (12 if time["half"].startswith("p") else 0)
    return 3600 * hour + 60 * int(time["minute"]) + float((time["second"] or "0").replace(",", "."))


def _offset(time: re.Match[str]) -> int | None:
    if not time["offset"]:
        return 0 if time["zone"] in ("z", "utc", "gmt") else None
    digits = time["offset"][1:].replace(":", "")
    hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
    return (-1 if time["offset"][0] == "-" else 1) * (3600 * int(hours) + 60 * int(minutes))
