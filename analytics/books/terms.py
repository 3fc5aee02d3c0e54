"""A contract's terms as the file and the settings give them, and what is wrong with them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..market.currencies import CASH, cash_symbol
from ..market.exchange_rates import currency_pair
from ..outcomes import FitError
from .book_currencies import Entry
from .inputs import BookRules, Loaded

_OPTION_TERMS = "underlying", "strike", "expiry"
_NEEDED = {
    "future": ("underlying",),
    "forward": _OPTION_TERMS,
    "bond": ("maturity",),
    "call": _OPTION_TERMS,
    "put": _OPTION_TERMS,
}


@dataclass(frozen=True)
class Terms:
    entry: Entry
    rules: BookRules
    type: str | None = None
    underlying: str | None = None
    multiplier: float | None = None
    strike: float | None = None
    expiry: str | None = None
    exercise: str | None = None
    coupon: float | None = None
    maturity: str | None = None
    coupons_a_year: int | None = None
    day_count: str | None = None
    curve: str | None = None
    spread: str | None = None
    dividend_yield: float | None = None
    # These three stand in for a line's own.
    price: float | None = None
    market_value: float | None = None
    volatility: float | None = None
    currency: str | None = None

    @classmethod
    def checked(
        cls,
        entry: Entry,
        given: Mapping[str, Any],
        rules: BookRules,
        loaded: Loaded,
        *,
        has_value: bool = False,
    ) -> "Terms":
        """Raises FitError unless they are all that its type needs."""
        terms = cls(entry, rules, **given)
        terms = replace(
            terms,
            expiry=terms.expiry or terms.maturity,
            maturity=terms.maturity or terms.expiry,
            currency=rules.currencies.get(entry.symbol) or entry.currency or terms.currency,
        )
        if terms.type in (None, "option", "unknown"):
            raise terms.lacks("type", "It has a contract's terms, so it is not taken for a share.")
        if terms.type not in _NEEDED:
            raise terms.fault(
                "unsupported",
                f"is of the type {terms.type!r}, which cannot be valued. If it is a share or a "
                f"fund, {terms.cure('type')}",
            )
        # A future may be loaded under its own symbol, and a forward named by its pair.
        is_its_own = {
            "future": entry.symbol in loaded.names,
            "forward": bool(currency_pair(entry.symbol)),
        }
        if is_its_own.get(terms.type) and not terms.underlying:
            terms = replace(terms, underlying=entry.symbol)
        for name in _NEEDED[str(terms.type)]:
            # A forward's value stands in for the rest: funds give no more.
            if not (
                getattr(terms, name)
                or (terms.type == "forward" and has_value and name != "underlying")
            ):
                raise terms.lacks(name)
        if terms.type == "forward" and not terms.pair:
            raise terms.fault(
                "missing_term",
                f"is a forward on {terms.underlying!r}, which is not a pair of currencies such as "
                "EURUSD. Correct its `underlying`, or make it a future",
            )
        return terms

    @property
    def last_day(self) -> int | None:
        return int(np.datetime64(self.expiry, "D").astype(int)) if self.expiry else None

    @property
    def pair(self) -> tuple[str, str] | None:
        """Its underlying's two currencies, if it is on an exchange rate."""
        pair = currency_pair(self.underlying or "") if self.type != "bond" else None
        is_pair = pair and (self.type == "forward" or self.rules.currency_codes.issuperset(pair))
        return pair if is_pair else None

    @property
    def paid_in(self) -> Entry:
        """The symbol or the cash whose currency it has."""
        if self.pair:
            return Entry(cash_symbol(self.pair[1]), None, self.entry.place)
        if self.type != "bond":
            return Entry(str(self.underlying), self.currency, self.entry.place)
        of_curve = self.curve if self.curve in self.rules.currency_codes else None
        return Entry(CASH, self.currency or of_curve, self.entry.place)

    @property
    def description(self) -> str:
        """It tells apart contracts that are listed under one symbol."""
        figures = (f"{each:g}" for each in (self.strike, self.coupon) if each is not None)
        return " ".join(filter(None, (self.entry.symbol, self.type, *figures, self.expiry)))

    def cure(self, term: str) -> str:
        table = json.dumps(self.entry.symbol, ensure_ascii=False)
        return f"give `{term}` in the file, or under [instruments.{table}]"

    def lacks(self, term: str, why: str = "") -> FitError:
        cure = self.cure(term)
        cause = " ".join(filter(None, (f"has no `{term}`.", why, cure[0].upper() + cure[1:])))
        return self.fault("missing_term", cause)

    def fault(self, status: str, cause: str, place: str | None = None) -> FitError:
        return FitError(
            status,
            f"{place or self.entry.place}: {self.entry.symbol} {cause}. To leave it out, name it "
            f"in `exclude` under [portfolios.{self.rules.name}].",
        )
