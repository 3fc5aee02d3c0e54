"""Takes one portfolio from its settings and files to its weights, its past and its samples."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ....analytics.arrays import Floats, Integers
from ....analytics.calendars import allowed_gap, coarser, own_frequency, years_before
from ....analytics.caveats import Caveat, Caveats, OfData
from ....analytics.outcomes import FitError
from ....analytics.portfolios import coverage
from ....analytics.portfolios.currencies import CASH
from ....analytics.portfolios.holdings import Holdings
from ....analytics.portfolios.market import Market
from ....analytics.portfolios.parts import Parts, risk_parts
from ....analytics.portfolios.track import BookHistory, extended_track, held_track, rebalanced_track
from ....warehouse.building.rows import Row
from ....warehouse.settings import Settings
from ....warehouse.settings.periods import DEFAULT_PERIODS, Period
from .currencies import Currencies, Entry, setting_place
from .inputs import Inputs
from .joint_models import ReturnSample, optimal_weights
from .pricing import Pricing


class Book:
    """Goes as far as its inputs allow: what it could not reach is None, and `failure` says why.

    `trades` are amounts of money to buy from cash at the last prices.
    """

    currencies: Currencies
    pricing: Pricing
    market: Market
    holdings: Holdings  # if it has a file; one without dates is dated at the last price
    as_of: np.datetime64  # the last date that tomorrow's forecast knows
    rows: Integers  # the market's rows of the symbols that it lists today
    weights: Floats  # of each of the market's symbols, today

    def __init__(
        self,
        name: str,
        inputs: Inputs,
        settings: Settings,
        trades: Mapping[str, float] | None = None,
    ) -> None:
        self.name, self.inputs, self.settings = name, inputs, settings
        self.rules, self._trades = settings.portfolios[name], trades or {}
        self.frequency = self.rules.frequency
        self.currency: str | None = None
        self.sample: ReturnSample | None = None  # of the joint models; with it come the weights
        self.track: BookHistory | None = None
        self.failure: FitError | None = None
        self.is_its_own_window = False  # whether its series' past returns are today's weights'
        self.today_warnings: list[Caveat] = []  # those that bear on tomorrow's forecast
        self.past_warnings: list[Caveat] = []
        self._net_value: float | None = None
        self._pricing_warnings: list[Caveat] = []
        try:
            self._build()
        except FitError as error:
            self.failure = error
        self.today_warnings[:0] = dict.fromkeys(self._pricing_warnings)

    @property
    def set_position(self) -> float | None:
        """The position that the settings give it by name."""
        return self.rules.position or self.settings.positions.get(self.name)

    @property
    def position(self) -> float:
        return self.set_position or self._net_value or self.settings.position

    @property
    def holds_only_cash(self) -> bool:
        return self._net_value is not None and not self.weights.any()

    @property
    def end(self) -> int:
        """The market's place of `as_of`."""
        return int(self.market.date_index(self.as_of))

    @cached_property
    def window(self) -> Integers:
        """The places of the prices behind tomorrow's forecast."""
        length = self.settings.history.window
        return self.market.calendar(self.weights, self.frequency, self.end, length + 1)

    @cached_property
    def parts(self) -> Parts | None:
        """The share in tomorrow's risk of each of `rows`."""
        panel = self.market.panel(self.rows, self.window, self.frequency, self.end)
        rate_returns = [
            self.pricing.rate_returns(symbol, self.market.series[symbol], panel.dates)
            for symbol in panel.symbols
        ]
        weights = self.weights[self.rows]
        return risk_parts(panel.simple_returns, np.column_stack(rate_returns), weights)

    @property
    def headline_warnings(self) -> list[Caveat]:
        """What a reader of tomorrow's forecast should know."""
        if self.sample is None:
            return self.today_warnings
        gaps = coverage.Coverage.of(
            self.market, self.weights, self.window, self.frequency, self.end
        ).caveats
        if self.window.size <= self.settings.history.window:
            gaps += self.short_history_warning()
        return [*self.today_warnings, *gaps]

    def short_history_warning(self) -> Caveats:
        first = self.market.calendar(self.weights, "daily")[0]
        symbols = [self.market.symbols[row] for row in self.rows]
        loaded_from = {symbol: self.pricing.first_date(symbol) for symbol in symbols}
        return coverage.short_history_warning(
            self.market, self.weights, first, self.frequency, loaded_from
        )

    def _build(self) -> None:
        if self.name in self.inputs.loaded:
            raise FitError("name_taken", "A loaded symbol has this name; rename the portfolio.")
        if self.rules.holdings:
            self._follow_holdings(self.inputs.files[self.name])
        else:
            self._follow_weights()

    def _follow_weights(self) -> None:
        rules = self.rules
        place = setting_place(f"portfolios.{self.name}.{'weights' if rules.weights else 'symbols'}")
        entries = [Entry(symbol, None, place) for symbol in rules.named_symbols]
        self._settle_currencies(entries)
        names = [self.currencies.holding(entry)[0] for entry in entries]
        self._open_market(names)
        # Until they are optimized, the symbols count as equal.
        given = [rules.weights[entry.symbol] if rules.weights else 1.0 for entry in entries]
        self.weights, self.rows = self._by_row(names, given), self._rows_of(names)
        sample = None
        if rules.optimize:
            sample = self._fitting_sample(self._dates_today())
            self.weights[self.rows] = optimal_weights(rules, sample)
        elif abs((total := sum(given)) - 1.0) > 1e-3:
            self.past_warnings.append(OfData.WEIGHTS_LEAVE_CASH(total=total))
        self._trade()
        places = self._dates_today()
        self._doubt_today(places)
        self.sample = sample or self._fitting_sample(places)
        self._take(rebalanced_track(self.market, self.weights, self.frequency), places)

    def _follow_holdings(self, file: Row) -> None:
        holdings, market = self._read(file), self.market
        is_dated = bool(file["dates"].size)
        if not is_dated:
            holdings = replace(holdings, dates=market.dates[-1:])
        self.holdings = holdings
        warnings = self.today_warnings if holdings.last_date_omits else self.past_warnings
        warnings += holdings.caveats
        try:
            self.weights, self._net_value = holdings.latest_weights(
                market.symbols, market.prices[:, -1]
            )
            self.rows = np.flatnonzero(self.weights)
            self._trade()
            if not self.weights.any():
                raise FitError("infeasible", holdings.empty)
            places = self._dates_today()
            self._doubt_today(places)
            self.sample = self._fitting_sample(places)
        except FitError as error:
            if not is_dated or error.status == "stale_rate":
                raise
            # Its past stands, though it has no forecast for tomorrow.
            self.failure, places = error, self._dates_when_last_held(holdings)
        self.today_warnings += coverage.late_holdings_warning(market, holdings, self.frequency)
        self.today_warnings += coverage.loaded_as_returns_warning(holdings, self.inputs.indexes)
        self.past_warnings += coverage.late_sale_warning(market, holdings, self.frequency)
        extend_back = self.rules.extend_back
        if not is_dated and extend_back is not False:
            self._take(extended_track(market, self.weights, self.frequency), places)
            return
        track = held_track(
            market, holdings, self.frequency, self.as_of, extend_back=bool(extend_back)
        )
        self._take(track, None)

    def _read(self, file: Row) -> Holdings:
        if file["reason"]:
            raise FitError("bad_file", file["reason"])
        entries = list(map(Entry, file["symbols"], file["currencies"], file["places"]))
        held = np.unique(file["entries"][file["quantities"] != 0.0])
        self._settle_currencies([entries[number] for number in held])
        names, sizes = [entry.symbol for entry in entries], np.ones(len(entries))
        for number in held:
            names[number], sizes[number] = self.currencies.holding(entries[number])
        quantities = file["quantities"] * sizes[file["entries"]]
        dates = file["dates"] if file["dates"].size else np.zeros(quantities.size, "datetime64[D]")
        holdings = Holdings.from_lines(names, dates, file["entries"], quantities)
        self._open_market(holdings.symbols)
        return holdings

    def _settle_currencies(self, entries: Sequence[Entry]) -> None:
        traded = [Entry(symbol, None, "the trade") for symbol in self._trades]
        self.currencies = Currencies(self.name, [*entries, *traded], self.inputs, self.settings)
        self.pricing = Pricing(self.name, self.currencies, self.inputs, self.settings)
        self._traded_names = [self.currencies.holding(entry)[0] for entry in traded]
        self.currency, self._pricing_warnings = self.currencies.own, self.pricing.warnings

    def _open_market(self, names: Sequence[str]) -> None:
        if not (held := {*names, *self._traded_names} - {CASH}):
            source = self.rules.holdings or setting_place(f"portfolios.{self.name}")
            raise FitError("bad_file", f"{source}: it holds nothing but {CASH}.")
        self.market = self.pricing.market(held)

    def _by_row(self, names: Sequence[str], values: Sequence[float]) -> Floats:
        found = np.zeros(len(self.market.symbols))
        for name, value in zip(names, values, strict=True):
            if name != CASH:
                found[self.market.symbols.index(name)] += value
        return found

    def _rows_of(self, names: Sequence[str]) -> Integers:
        return np.flatnonzero(self._by_row(names, [1.0] * len(names)))

    def _trade(self) -> None:
        if not self._trades:
            return
        bought = self._by_row(self._traded_names, list(self._trades.values())) / self.position
        after = self.weights + bought
        # Selling a whole holding must leave nothing, not a rounding error.
        self.weights = np.where(np.abs(after) < 1e-9 * np.abs(bought), 0.0, after)
        self.rows = np.flatnonzero(self.weights)
        if not self.rows.size:
            self._net_value = self.position
            raise FitError("infeasible", "After the trade it holds no symbol.")

    def _dates_today(self) -> Integers:
        """Finds the frequency and `as_of`, and returns the places of today's weights' prices."""
        self.pricing.require_current_rates([self.market.symbols[row] for row in self.rows])
        if (places := self._calendar(self.weights)).size < 2:
            raise FitError("no_common_dates", coverage.why_no_dates(self.market, self.weights))
        return places

    def _dates_when_last_held(self, holdings: Holdings) -> Integers:
        quantities = holdings.quantities_of(self.market.symbols)
        last = np.flatnonzero(quantities.any(axis=0))[-1:]
        return self._calendar(quantities[:, last].sum(axis=1) * self.market.prices[:, -1])

    def _calendar(self, weights: Floats) -> Integers:
        dates = self.market.dates[self.market.calendar(weights, "daily")]
        self.frequency = coarser(self.rules.frequency, own_frequency(dates))
        self.as_of = dates[-1] if dates.size else self.market.dates[-1]
        return self.market.calendar(weights, self.frequency)

    def _doubt_today(self, places: Integers) -> None:
        self.today_warnings += coverage.lost_dates_warnings(
            self.market, self.weights, places, self.frequency
        )

    def _fitting_sample(self, places: Integers) -> ReturnSample:
        whole = self.market.panel(self.rows, places, self.frequency, self.end)
        name, (first, last) = self.rules.period, whole.dates[[0, -1]]
        period = (self.settings.periods or DEFAULT_PERIODS).get(name, Period())
        start, end = period_bounds(period, last)
        part = whole.between(first if start is None else start, end)
        if part.dates.size < 2:
            raise FitError(
                "no_common_dates",
                f"Period {name!r} holds no {self.frequency} return: the symbols' common dates run "
                f"from {first} to {last}.",
            )
        gap = allowed_gap(self.frequency)
        if end - last > gap or (start is not None and first - start > gap):
            self.past_warnings.append(OfData.PERIOD_UNCOVERED(name))
        return ReturnSample(part, is_log=self.settings.returns == "log")

    def _take(self, track: BookHistory, fixed_places: Integers | None) -> None:
        """`fixed_places` are those of its prices, if it has always had today's weights."""
        self.track, self.as_of = track, max(self.as_of, track.values.dates[-1])
        self.past_warnings += track.warnings
        if fixed_places is not None and track.values.dates.size == fixed_places.size:
            self.is_its_own_window = (
                self.market.starts[self.weights != 0] <= fixed_places[0]
            ).all()


def period_bounds(
    period: Period, today: np.datetime64
) -> tuple[np.datetime64 | None, np.datetime64]:
    """The first and last date of its returns. It has no first if it starts with the prices."""
    end = np.datetime64(period.end) if period.end else today
    if period.years:
        return years_before(end, period.years) + 1, end
    return np.datetime64(period.start) if period.start else None, end
