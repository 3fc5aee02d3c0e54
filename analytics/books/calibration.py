"""Calibrates a contract to each price that it has, and carries its mark on by its factors."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Flags, Floats
from ..instruments.base import Instrument
from ..instruments.bond import Bond
from ..instruments.forward import Forward
from ..instruments.future import Future
from ..instruments.option import Option
from ..market.calendars import allowed_gap
from ..market.curves import DAYS_A_YEAR, PERCENT
from ..market.implied_volatility import current_volatility
from ..market.market import Market
from ..market.prices import Prices
from .ledger import Contract, priced_days
from .terms import Terms

# A loaded series further than this from the file's prices is another thing's, such as the issuer's
# shares.
_SAME_PRICE, _SAME_BOND_PRICE = 0.25, 0.02
# So is one under a ticker whose first daily moves are mostly larger than this.
_BOND_MOVE, _FIRST_PRICES = 0.005, 250
_LOWEST_VOLATILITY, _HIGHEST_VOLATILITY = 1.0, 1000.0  # in percent


class Lines(NamedTuple):
    """A contract's lines in the holdings file, oldest first. NaN is a figure that is not given."""

    dates: Dates
    quantities: Floats
    prices: Floats
    market_values: Floats
    volatilities: Floats
    places: list[str]

    def completed(self, terms: Terms) -> "Lines":
        """With the settings' figures where a line has none."""

        def either(written: Floats, stated: float | None) -> Floats:
            return written if stated is None else np.where(np.isnan(written), stated, written)

        return self._replace(
            prices=either(self.prices, terms.price),
            market_values=either(self.market_values, terms.market_value),
            volatilities=either(self.volatilities, terms.volatility),
        )


class Calibrated(NamedTuple):
    contract: Contract
    terms: Terms
    is_quoted: Flags  # on each of its dates: whether its price is the market's, or the model's
    passed_over: Dates  # those whose price was out of bounds
    is_calibrated: bool  # whether it ever has a price or a volatility
    first_priced: np.datetime64 | None  # the date of the first, if it was held before


@dataclass(frozen=True)
class Calibration:
    """Raises FitError, with the line, unless the contract can be valued from its first date on."""

    market: Market
    terms: Terms
    instrument: Instrument
    lines: Lines
    own_prices: Prices | None
    volatility_series: Prices | None

    def run(self, name: str, listings: Dates, quantities: Floats, timeline: Dates) -> Calibrated:
        """`quantities` are those on each of the holdings' `listings`."""
        instrument, lines = self.instrument, self.lines
        latest_held = listings[-1:] if quantities[-1] else listings[:0]
        self._require_live(latest_held)
        first, last = np.searchsorted(listings, lines.dates[[0, -1]])
        dates = timeline[timeline >= listings[first]]
        days = priced_days(self.market, instrument, dates)[0]
        live = instrument.live_count(days)
        dates = dates[: live + 1]
        days, state = priced_days(self.market, instrument, dates)

        quoted = self._quoted_prices(dates, days)
        is_given, marks = ~np.isnan(quoted), np.full(dates.size, np.nan)
        # A settled contract is worth its payoff, but a future's last price is a price like any.
        is_given[live:] &= isinstance(instrument, Future)
        given_state = priced_days(self.market, instrument, dates[is_given])[1]
        marks[is_given] = instrument.calibrate(given_state, days[is_given], quoted[is_given])
        is_refused = is_given & np.isnan(marks)
        if isinstance(instrument, Option):
            marks = np.where(np.isnan(marks) & ~is_refused, self._stated_marks(dates), marks)
        for at in np.flatnonzero(is_refused & np.isin(dates, [dates[0], *latest_held])):
            raise self._bad_price(dates[at : at + 1], quoted[at])
        priced = dates[~np.isnan(marks)]
        first_priced = priced[0] if priced.size and priced[0] > dates[0] else None
        if np.isnan(marks[0]):
            marks[0] = self._first_mark(dates[:1]) if live else 0.0
        if isinstance(instrument, Bond) and live:
            self._require_coupon(days[0], quoted[0])

        latest = np.maximum.accumulate(~np.isnan(marks) * np.arange(dates.size))
        drift = instrument.mark_drift(state, days)
        held = slice(first, last + 2)
        marks = marks[latest] + (drift - drift[latest])
        contract = Contract(name, instrument, listings[held], quantities[held], dates, marks)
        return Calibrated(
            contract,
            self.terms,
            is_given & ~is_refused,
            dates[is_refused],
            bool(priced.size),
            first_priced,
        )

    def _require_live(self, latest_held: Dates) -> None:
        """`latest_held` has the holdings' last date, if it is held then."""
        instrument, lines, market = self.instrument, self.lines, self.market
        if instrument.expiry is not None and latest_held.size:
            last_listing = latest_held[0]
            # On its last day a derivative is still worth its payoff, and a bond has been repaid.
            last_held = np.datetime64(instrument.expiry - (not instrument.is_derivative), "D")
            if last_listing > last_held:
                term = "expiry" if instrument.is_derivative else "maturity"
                cause = (
                    f"ended on {self.terms.expiry}, but is held on {last_listing}. Correct its "
                    f"`{term}`, or give the file its `date`"
                )
                raise self.terms.fault("expired", cause, lines.places[-1])
        for factor in (instrument.underlying, instrument.exchange_rate):
            if factor and (start := market.series[factor.name].dates[0]) > lines.dates[0]:
                cause = (
                    f"is held on {lines.dates[0]}, but {factor.name} starts on {start}. Load "
                    "earlier figures, or remove that date"
                )
                raise self.terms.fault("too_short", cause, lines.places[0])

    def _quoted_prices(self, dates: Dates, days: Floats) -> Floats:
        """A line's price; else the one that its value implies; else that of its own series."""
        instrument, lines = self.instrument, self.lines
        sizes = np.where(lines.quantities != 0.0, lines.quantities * instrument.point_value, np.nan)
        implied, unknown = self._on(dates, lines.market_values / sizes), np.full(dates.size, np.nan)
        if isinstance(instrument, Forward):  # whose value is in the book's currency
            rates = instrument.rates(priced_days(self.market, instrument, dates)[1])
            return unknown if instrument.strike else implied / rates
        # A foreign line's value may be in either currency.
        implied = unknown if instrument.is_margined or instrument.exchange_rate else implied
        implied = implied - (instrument.accrued(days) if isinstance(instrument, Bond) else 0.0)
        written = self._on(dates, lines.prices)
        written = np.where(np.isnan(written), implied, written)
        return np.where(np.isnan(written), self._own(dates, written), written)

    def _own(self, dates: Dates, written: Floats) -> Floats:
        """The loaded series of its symbol, unless that seems to be its issuer's shares."""
        unknown = np.full(dates.size, np.nan)
        if self.own_prices is None:
            return unknown
        own = self.own_prices.current_at(dates, np.timedelta64(0, "D"))
        own[:1] = self.own_prices.current_at(dates[:1], allowed_gap("daily"))
        is_bond, ratios = isinstance(self.instrument, Bond), (written / own)[written / own > 0.0]
        if ratios.size and abs(np.log(ratios[0])) > (_SAME_BOND_PRICE if is_bond else _SAME_PRICE):
            return unknown
        moves = np.abs(np.diff(np.log(self.own_prices.values[:_FIRST_PRICES])))
        is_like_shares = (
            self.terms.entry.symbol.isalpha() and moves.size and np.median(moves) > _BOND_MOVE
        )
        return unknown if is_bond and is_like_shares else own

    def _stated_marks(self, dates: Dates) -> Floats:
        stated = self.lines.volatilities
        for at in np.flatnonzero((stated < _LOWEST_VOLATILITY) | (stated > _HIGHEST_VOLATILITY)):
            cause = f"has a `volatility` of {stated[at]:g}. It is in percent: write 20% as 20"
            raise self.terms.fault("bad_price", cause, self.lines.places[at])
        return np.log(PERCENT * self._on(dates, stated))

    def _first_mark(self, date: Dates) -> float:
        """Without a price, a future is at its underlying's, and a bond on its curve."""
        if not isinstance(self.instrument, Option):
            return float(isinstance(self.instrument, Future))
        series = self.volatility_series
        if (
            series is None
            or not (level := current_volatility(series, date)[0]) > _LOWEST_VOLATILITY
        ):
            raise self.terms.lacks("price", "Nor has it a `volatility`.")
        return np.log(PERCENT * level)

    def _require_coupon(self, day: float, price: float) -> None:
        """Only a bill may leave it out: it has under a year to run, and has a price."""
        is_bill = self.instrument.days_left(day) <= DAYS_A_YEAR + 1 and not np.isnan(price)
        if self.terms.coupon is None and not is_bill:
            raise self.terms.lacks("coupon", "A zero bond's is 0.")

    def _bad_price(self, date: Dates, price: float) -> Exception:
        days, state = priced_days(self.market, self.instrument, date)
        why = self.instrument.why_refused(state, days)
        place = self.lines.places[int(np.searchsorted(self.lines.dates, date[0]))]
        return self.terms.fault(
            "bad_price", f"has a price of {price:,.6g} on {date[0]}, which {why}", place
        )

    def _on(self, dates: Dates, figures: Floats) -> Floats:
        return Prices(self.lines.dates, figures).current_at(dates, np.timedelta64(0, "D"))
