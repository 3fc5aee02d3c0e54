"""[instruments], [curves] and [implied_volatility]: what a book's contracts are valued with."""

import datetime
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from .section import Positive, Section, one_of

TYPES = "share", "cash", "future", "forward", "bond", "call", "put"
_DAY_COUNTS = {
    "ACT/ACT": "ACT/ACT|ACT/ACTICMA|ACT/ACTISMA",
    "ACT/360": "ACT/360",
    "ACT/365": "ACT/365|ACT/365F|ACT/365FIXED",
    "30/360": "30/360|30/360US|30U/360",
    "30E/360": "30E/360",
}
_HIGHEST_DIVIDEND_YIELD = 0.25


def _is_a_day_count(text: Any) -> str:
    """The usual spelling of a day count. Raises ValueError if it is none."""
    plain = re.sub(r"[\s()_]", "", str(text).upper()).replace("ACTUAL", "ACT")
    for name, spellings in _DAY_COUNTS.items():
        if plain in spellings.split("|"):
            return name
    raise ValueError(f"{text!r} is not a day count. Give one of {', '.join(_DAY_COUNTS)}.")


def matches(symbol: str, patterns: Iterable[str]) -> list[str]:
    """The patterns that it matches, with its own name last."""
    found = [each for each in patterns if symbol == each or fnmatchcase(symbol, each)]
    return sorted(found, key=symbol.__eq__)


def _is_a_tenor(name: str) -> str:
    if not re.fullmatch(r"\d+(\.\d+)?[DWMYdwmy]", name):
        raise ValueError(f"{name!r} is not a tenor, such as 3M or 10Y.")
    return name


def _is_a_dividend_yield(value: float) -> float:
    if abs(value) > _HIGHEST_DIVIDEND_YIELD:
        raise ValueError(f"{value:g} is not a year's yield; write 1.7% as 0.017.")
    return value


def _as_date(given: Any) -> Any:
    return datetime.date.fromisoformat(given) if isinstance(given, str) else given


Tenor = Annotated[str, AfterValidator(_is_a_tenor)]
Date = Annotated[datetime.date, BeforeValidator(_as_date)]
Name = Annotated[str, Field(min_length=1)]


class Terms(Section):
    """The columns of a holdings file that describe a contract."""

    type: Annotated[str, one_of(*TYPES)] | None = None
    currency: Name | None = None
    price: Annotated[float, Field(ge=0)] | None = None
    market_value: float | None = None
    underlying: Name | None = None
    multiplier: Positive | None = None
    strike: Positive | None = None
    expiry: Date | None = None
    exercise: Annotated[str, one_of("european", "american")] | None = None
    volatility: Positive | None = None
    coupon: Annotated[float, Field(ge=0, le=100)] | None = None
    maturity: Date | None = None
    coupons_a_year: Literal[1, 2, 4, 12] | None = None
    day_count: Annotated[str, AfterValidator(_is_a_day_count)] | None = None
    curve: Name | None = None
    spread: Name | None = None
    dividend_yield: Annotated[float, AfterValidator(_is_a_dividend_yield)] | None = None


class Curve(Section):
    tenors: Annotated[dict[Tenor, Name], Field(min_length=1)]


class InstrumentSettings(Section):
    instruments: dict[str, Terms] = Field(default_factory=dict)
    curves: dict[str, Curve] = Field(default_factory=dict)
    implied_volatility: dict[str, Name] = Field(default_factory=dict)

    def stated_terms(self, symbol: str) -> dict[str, Any]:
        """Those of every pattern that it matches. Later ones win, and its own name over all."""
        found: dict[str, Any] = {}
        for pattern in matches(symbol, self.instruments):
            found |= self.instruments[pattern].model_dump(mode="json", exclude_none=True)
        return found

    @property
    def implied_entries(self) -> list[dict[str, str]]:
        return [{"entry": key, "source": name} for key, name in self.implied_volatility.items()]

    @property
    def level_symbols(self) -> set[str]:
        """The yields, spreads and volatilities that these settings name."""
        named = {symbol for curve in self.curves.values() for symbol in curve.tenors.values()}
        named.update(each.spread for each in self.instruments.values() if each.spread)
        return named | set(self.implied_volatility.values())
