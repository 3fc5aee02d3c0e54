"""Makes instruments from their terms, and gathers the series that their risk factors follow."""

from typing import NamedTuple

import numpy as np

from ..instruments.base import Instrument
from ..instruments.bond import FACE, Bond
from ..instruments.day_counts import GOVERNMENT_CONVENTIONS, USUAL_CONVENTION
from ..instruments.forward import Forward
from ..instruments.future import Future
from ..instruments.option import Option
from ..market.calendars import own_frequency
from ..market.currencies import CASH, major_unit
from ..market.curves import PERCENT, Curve, curve_levels, tenor_days
from ..market.factors import Levels, RiskFactor
from ..market.implied_volatility import for_underlying, volatility_factor, volatility_levels
from ..market.prices import Prices
from ..outcomes import FitError
from .book_currencies import Currencies, Entry
from .inputs import BookRules, Loaded, setting_place
from .terms import Terms


class Volatility(NamedTuple):
    """Where a volatility factor comes from."""

    underlying: RiskFactor
    symbol: str  # the underlying, as the user names it
    series: str | None


class ContractFactors:
    """Raises FitError, with the place and the cause, for a series or a curve that is missing."""

    def __init__(
        self, rules: BookRules, loaded: Loaded, currencies: Currencies, futures: frozenset[str]
    ) -> None:
        self._rules, self._loaded, self._currencies = rules, loaded, currencies
        self._futures = futures
        self.held: set[str] = set()  # the factors that are priced as a holding of them would be
        self.prices: dict[str, Prices] = {}  # the other factors that move by ratios
        self.levels: dict[str, Levels] = {}
        # Where they come from.
        self.symbols: dict[RiskFactor, str] = {}
        self.pairs: dict[RiskFactor, tuple[str, str]] = {}
        self.volatilities: dict[RiskFactor, Volatility] = {}
        self.curves: dict[str, Curve] = {}
        self.without_curve: dict[Instrument, list[str]] = {}  # the currencies taken to have no rate

    def instrument(self, terms: Terms) -> Instrument:
        currency = self.currency(terms)
        cash, size = self._currencies.holding(Entry(CASH, currency, terms.entry.place))
        self.held |= {cash} - {CASH}
        major = currency and major_unit(currency)[0]
        curve = self._named_curve(terms) or self._default_curve(major)
        shared = {
            "expiry": terms.last_day,
            "point_value": size * (terms.multiplier or 1.0),
            "exchange_rate": None if cash == CASH else RiskFactor(cash),
            "is_on_currency": bool(terms.pair),
        }
        if terms.type == "bond":
            # Some give the face value of one bond, and some the 0.01 that its price is taken by.
            face = terms.multiplier if terms.multiplier and terms.multiplier >= 1.0 else 1.0
            return self._bond(terms, major, curve, shared | {"point_value": size * face / FACE})
        shared["underlying"] = underlying = self._underlying(terms)
        if terms.type == "future":
            return Future(**shared)
        shared |= {"strike": terms.strike, "curve": curve}
        payout_curve = self._default_curve(terms.pair[0]) if terms.pair else None
        lacking = [major or "its currency"] * (not curve)
        lacking += [terms.pair[0]] if terms.pair and not payout_curve else []
        if terms.type == "forward":
            made = Forward(foreign_curve=payout_curve, **shared)
        else:
            self._follow_volatility(underlying, str(terms.underlying))
            stated = self._rules.stated_terms(str(terms.underlying))
            is_on_future = terms.underlying in self._futures or stated.get("type") == "future"
            own = self._rules.stated_terms(terms.entry.symbol)
            dividends = {**stated, **own}.get("dividend_yield", 0.0)
            made = Option(
                kind="call" if terms.type == "call" else "put",
                is_american=terms.exercise == "american",
                dividend_yield=0.0 if is_on_future else dividends,
                payout_curve=payout_curve or (curve if is_on_future else None),
                **shared,
            )
        self.without_curve[made] = lacking
        return made

    def currency(self, terms: Terms) -> str | None:
        own = self._currencies.own
        if terms.type == "bond" and own:  # whose face value is never in pence
            own = major_unit(own)[0]
        return self._currencies.of_entry(terms.paid_in) or own

    def _bond(self, terms: Terms, currency: str | None, curve: Curve | None, shared: dict) -> Bond:
        if curve is None:
            raise terms.fault(
                "no_curve",
                f"is a bond, and there is no curve for {currency or 'it'}. Name loaded yields "
                f"under [curves.{currency or 'USD'}], or {terms.cure('curve')}",
            )
        dates = self.levels[curve.factors[0].name].dates
        self.prices[curve.calendar.name] = Prices(dates, np.ones(dates.size))
        frequency, day_count = GOVERNMENT_CONVENTIONS.get(currency or curve.name, USUAL_CONVENTION)
        spread = RiskFactor(f"spread {terms.spread}", is_ratio=False) if terms.spread else None
        if spread and terms.spread:
            series = self._loaded.series(terms.spread, terms.entry.place, self._rules)
            self.levels[spread.name] = Levels.of(series.dates, PERCENT * series.values)
            self.symbols[spread] = terms.spread
        return Bond(
            underlying=curve.calendar,
            curve=curve,
            coupon=terms.coupon or 0.0,
            coupons_a_year=terms.coupons_a_year or frequency,
            day_count=terms.day_count or day_count,
            spread=spread,
            **shared,
        )

    def _underlying(self, terms: Terms) -> RiskFactor:
        """In its own currency, since the strike is."""
        symbol, rates = str(terms.underlying), self._currencies.rates
        if pair := terms.pair:
            factor = RiskFactor(f"{''.join(pair)} rate")
            if factor not in self.pairs:
                try:
                    dates = rates.quoted_dates(*pair)
                except FitError as error:
                    cause = f"has no underlying. {error.reason.removesuffix('.')}"
                    raise terms.fault(error.status, cause) from None
                values = rates.at(*pair, dates, own_frequency(dates))
                is_known = ~np.isnan(values)
                self.prices[factor.name] = Prices(dates[is_known], values[is_known])
                self.pairs[factor] = pair
            return factor
        if self._currencies.is_converted(symbol):
            factor = RiskFactor(unconverted_name(symbol))
            self.prices[factor.name] = self._loaded.prices[symbol]
        else:
            factor = RiskFactor(symbol)
            self.held.add(symbol)
        self.symbols[factor] = symbol
        return factor

    def _follow_volatility(self, underlying: RiskFactor, symbol: str) -> None:
        if (factor := volatility_factor(underlying.name)) in self.volatilities:
            return
        named, place = self._rules.implied_volatility, setting_place("implied_volatility")
        name = for_underlying(named, symbol)
        series = self._loaded.series(name, place, self._rules) if name else None
        prices = self.prices.get(underlying.name) or self._loaded.prices[symbol]
        self.levels[factor.name] = volatility_levels(symbol, prices, series)
        self.volatilities[factor] = Volatility(underlying, symbol, name)

    def _named_curve(self, terms: Terms) -> Curve | None:
        if terms.curve and terms.curve not in self._rules.curves:
            advice = self._rules.nearest(terms.curve, self._rules.curves).removesuffix(".")
            cause = f"names a curve, but there is no [curves.{terms.curve}]. {advice}"
            raise terms.fault("no_curve", cause.removesuffix(". "))
        return self._curve(terms.curve) if terms.curve else None

    def _default_curve(self, currency: str | None) -> Curve | None:
        """Where nothing names a currency, the only currency that has a curve is meant."""
        named = self._rules.curves.keys() & ({currency} if currency else self._rules.currency_codes)
        return self._curve(str(named.pop())) if len(named) == 1 else None

    def _curve(self, name: str) -> Curve:
        if name not in self.curves:
            symbols = {tenor_days(tenor): each for tenor, each in self._rules.curves[name].items()}
            curve, place = Curve(name, tuple(sorted(symbols))), setting_place(f"curves.{name}")
            yields = {
                days: self._loaded.series(s, place, self._rules) for days, s in symbols.items()
            }
            self.levels |= curve_levels(curve, yields)
            self.symbols |= dict(
                zip(curve.factors, map(symbols.__getitem__, curve.tenors), strict=True)
            )
            self.curves[name] = curve
        return self.curves[name]


def unconverted_name(symbol: str) -> str:
    return f"{symbol} unconverted"
