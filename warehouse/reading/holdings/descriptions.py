"""The terms that a contract's symbol or description spells out."""

import datetime
import re
from contextlib import suppress
from typing import Any

from ...currency_codes import CURRENCY_CODES
from ..cells.written_dates import FIXED, stamp_of

_EXCHANGE_MULTIPLIER = 100.0
# The Options Clearing Corporation's has the strike in thousandths, in eight digits. Brokers' short
# forms have it plain, and one with an underscore has the month first.
_COMPACT_OPTION = re.compile(
    r"(?:O:|[-.])?([A-Z][A-Z.]{0,5})(_| *)(\d{6})([CP])(\d{8}|\d{1,5}(?:\.\d+)?)"
)
_ROOT = re.compile(r"(?:(?i:call|put) +\(?)?([A-Z][A-Z.]{0,5})\)?(?: US)? ")
_SIDE = re.compile(r"(?<![A-Za-z])((?i:call|put)|C|P)(?![A-Za-z])")
_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]*"
_DATE = re.compile(
    rf"(?<![\d.])(?:\d{{4}}-\d\d-\d\d|\d\d?([/.-])\d\d?\1(?:\d{{4}}|\d\d)"
    rf"|{_MONTH} \d\d?,? '?(?:\d{{4}}|\d\d)|\d\d?[ -]?{_MONTH}[ -]?(?:\d{{4}}|\d\d))(?![\d/]|\.\d)"
)
_FIGURE = re.compile(r"\d[\d,]*(?:\.\d+)?")
_FRACTION = r"(?P<whole>\d\d?(?:[.,]\d+)?)(?: (?P<above>\d\d?)/(?P<below>\d\d?))?"
_COUPONS = (
    re.compile(rf"(?<![\d.,/]){_FRACTION} ?%"),
    re.compile(rf"(?<![\w.,/]){_FRACTION} +(?:DUE +)?$"),
)
_NO_COUPON = re.compile(r"(?i)\b(bills?|t-?bills?|zero|strips?|bubill)\b")
_NOT_FIXED = re.compile(r"(?i)\b(frn|flt|float\w*|var|variable|conv\w*|cv|tips|infl\w*|perp\w*)\b")
_PAIR = re.compile(r"\b([A-Z]{3}) ?[/.-]? ?([A-Z]{3})\b")
_LAST_YEAR_OF_TWO_DIGITS = 79


def option_terms(text: str) -> dict[str, Any]:
    """From a listed option's symbol, in the exchanges' form or a broker's. Empty for other text."""
    if compact := _COMPACT_OPTION.fullmatch(text):
        root, gap, digits, side, written = compact.groups()
        strike = float(written) / (1000 if len(written) == 8 and written.isdecimal() else 1)
        with suppress(ValueError):
            day = datetime.datetime.strptime(digits, "%m%d%y" if gap == "_" else "%y%m%d")
            return _option(root, side, strike, day.date())
    if not ((root := _ROOT.match(text)) and (date := _DATE.search(text, root.end()))):
        return {}
    rest = f"{text[: root.start(1)]} {text[root.end() : date.start()]} {text[date.end() :]}"
    sides, figures = _SIDE.findall(rest), _FIGURE.findall(re.sub(r"\(.*?\)", "", rest))
    expiry = _date(date[0], "mdy")
    if len(sides) != 1 or len(figures) != 1 or not expiry or "%" in text:
        return {}
    return _option(root[1], sides[0], float(figures[0].replace(",", "")), expiry)


def _option(root: str, side: str, strike: float, expiry: datetime.date) -> dict[str, Any]:
    return {
        "type": "call" if side[0] in "Cc" else "put",
        "underlying": root,
        "expiry": expiry.isoformat(),
        "strike": strike,
        "multiplier": _EXCHANGE_MULTIPLIER,
        "exercise": "american",
    }


def bond_terms(text: str, date_order: str) -> dict[str, Any]:
    """Its coupon and maturity, as in NOTE 4.125% DUE 08/15/31 or T 4 1/8 08/15/31."""
    found: dict[str, Any] = {}
    if dates := list(_DATE.finditer(text)):
        # An earlier one is that of its issue or of a call.
        days = [_date(each[0], "dmy" if each[1] == "." else date_order) for each in dates]
        found |= {"maturity": max(filter(None, days)).isoformat()} if any(days) else {}
    before = text[: dates[0].start()] if dates else ""
    if coupon := _COUPONS[0].search(text) or _COUPONS[1].search(before):
        part = int(coupon["above"] or 0) / max(int(coupon["below"] or 1), 1)
        found["coupon"] = float(coupon["whole"].replace(",", ".")) + part
    elif _NO_COUPON.search(text):
        found["coupon"] = 0.0
    return found


def unfixed_kind(text: str) -> str | None:
    """The word that shows a bond's payments not to be fixed."""
    return found[0] if (found := _NOT_FIXED.search(text)) else None


def pair_in(text: str) -> tuple[str, str] | None:
    return next((pair for pair in _PAIR.findall(text) if CURRENCY_CODES.issuperset(pair)), None)


def _date(text: str, order: str) -> datetime.date | None:
    """In this order of day and month, unless only the other is possible."""
    spaced = re.sub(r"(?<=\d)(?=[A-Za-z])|(?<=[A-Za-z])(?=\d)", " ", text.replace("'", ""))
    readings = stamp.readings if (stamp := stamp_of(spaced)) else {}
    for year, month, day in filter(None, map(readings.get, (FIXED, order, "mdy", "dmy"))):
        century = 0 if year >= 100 else 2000 if year <= _LAST_YEAR_OF_TWO_DIGITS else 1900
        with suppress(ValueError):
            return datetime.date(year + century, month, day)
    return None
