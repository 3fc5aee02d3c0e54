"""Takes one portfolio from its settings and files to its positions, its past and its samples."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers
from ..caveats import Caveat, Caveats, OfData
from ..market.calendars import allowed_gap, coarser, own_frequency
from ..market.currencies import CASH
from ..market.market import Market
from ..outcomes import FitError
from ..portfolios.joint_models import ReturnSample
from . import contract_doubts, coverage, file_doubts
from .accounts import Accounts
from .book_currencies import Entry
from .calibration import Calibrated
from .forecasts import Outlook
from .holdings import Holdings
from .inputs import BookRules, HoldingsFile, Loaded
from .ledger import Ledger
from .listed import Listed
from .positions import Positions, Sizing
from .reconciliation import reconcile
from .terms import Terms
from .track import BookHistory, extended_track, held_track, rebalanced_track
from .trades import Trades
from .universe import Universe

_NOTHING_LIVE = "It holds no symbol, and no contract that is still live."


class Book:
    """Goes as far as its inputs allow: what it could not reach is None, and `failure` says why.

    `trades` are amounts of money to buy from cash at the last prices.
    """

    universe: Universe
    holdings: Holdings  # if it has a file; one without dates is dated at the last price
    accounts: Accounts  # likewise
    as_of: np.datetime64  # the last date that tomorrow's forecast knows
    today: Positions
    rows: Integers  # the market's rows of the shares and foreign cash that it lists today

    def __init__(
        self,
        rules: BookRules,
        loaded: Loaded,
        file: HoldingsFile | None = None,
        trades: Mapping[str, float] | None = None,
        *,
        with_past: bool = True,
    ) -> None:
        self.name, self.rules, self.loaded = rules.name, rules, loaded
        self.frequency = rules.frequency
        self.currency: str | None = None
        self.position = rules.set_position or rules.default_position
        self.net_value: float | None = None  # in the money of `today`; None until that is known
        self.holdings_date: np.datetime64 | None = None
        self.contracts: list[Calibrated] = []
        self.sample: ReturnSample | None = None  # of the joint models; with it come the weights
        self.track: BookHistory | None = None
        self.failure: FitError | None = None
        self.is_its_own_window = False  # whether its series' past returns are today's weights'
        self.today_warnings: list[Caveat] = []  # those that bear on tomorrow's forecast
        self.past_warnings: list[Caveat] = []
        # By a column of its file, and then by position, the fraction of it that has each label.
        self.labels: dict[str, dict[str, dict[str, float]]] = {}
        self._trades = Trades(trades or {})
        self._has_past = with_past and not trades
        self._pricing_warnings: list[Caveat] = []
        try:
            if rules.name in loaded.names:
                raise FitError("name_taken", "A loaded symbol has this name; rename the portfolio.")
            self._follow_holdings(file) if file else self._follow_weights()
        except FitError as error:
            self.failure = error
        self.today_warnings[:0] = dict.fromkeys(self._pricing_warnings)

    @property
    def market(self) -> Market:
        return self.universe.market

    @property
    def scale(self) -> float:
        """From the money of `today` to that of a position in the settings."""
        return self.position / self.today.sizing.position if self.today.sizing.position else 1.0

    @property
    def holds_only_cash(self) -> bool:
        return self.net_value is not None and self.today.is_empty

    @property
    def end(self) -> int:
        """The market's index of `as_of`."""
        return int(self.market.date_index(self.as_of))

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook(self.today, self.frequency, self.as_of, self.rules.window)

    @property
    def window(self) -> Integers:
        """The market's indexes of the prices behind tomorrow's forecast."""
        return self.outlook.date_indexes[-self.rules.window - 1 :]

    @cached_property
    def lag_warning(self) -> Caveats:
        is_daily = self.sample is not None and self.frequency == "daily"
        return coverage.lag_warning(self.today, self.window, self.end) if is_daily else ()

    @property
    def headline_warnings(self) -> list[Caveat]:
        """What a reader of tomorrow's forecast should know."""
        if self.sample is None:
            return self.today_warnings
        gaps = self.coverage(self.window).caveats
        if self.window.size <= self.rules.window:
            gaps += self.short_history_warning()
        return [*self.today_warnings, *gaps, *self.lag_warning, *self._unread_events]

    @property
    def _unread_events(self) -> list[Caveat]:
        """Those of its contracts' underlyings that bear on the next period."""
        symbols, until = self.universe.factors.symbols, np.busday_offset(self.as_of, 1, "backward")
        named = {symbols.get(f) for each in self.today.contracts for f in each.instrument.factors}
        return [
            OfData.UNREAD_EVENT(symbol, date=date)
            for symbol in sorted(self.loaded.events.keys() & named)
            for date in self.loaded.events[symbol]
            if self.as_of <= date <= until
        ]

    @property
    def sources(self) -> list[str]:
        """The loaded series that tomorrow's forecast reads, but for exchange rates and proxies."""
        factors, held = self.universe.factors, self.today
        used = {factor for each in held.contracts for factor in each.instrument.factors}
        named = {factors.symbols.get(factor) for factor in used}
        named |= {
            source.series for factor, source in factors.volatilities.items() if factor in used
        }
        return sorted(
            {self.market.symbols[row] for row in np.flatnonzero(held.weights)}
            | set(filter(None, named))
        )

    @property
    def errors(self) -> list[tuple[str, str]]:
        """What needs a person at once, each with the kind of its alert."""
        kinds = file_doubts.ERROR_KINDS
        found = [
            (kinds[each.code], str(each)) for each in self.today_warnings if each.code in kinds
        ]
        is_unreconciled = self.failure and self.failure.status == "unreconciled"
        return found + [("unreconciled_holdings", str(self.failure))] * bool(is_unreconciled)

    def coverage(self, date_indexes: Integers) -> coverage.Coverage:
        held = self.market, self.today.sizes
        return coverage.Coverage.of(*held, date_indexes, self.frequency, self.end)

    def short_history_warning(self) -> Caveats:
        market, sizes, pricing = self.market, self.today.sizes, self.universe.pricing
        loaded_from = {symbol: market.series[symbol].dates[0] for symbol in market.symbols}
        loaded_from |= {s: pricing.first_date(s) for s in (market.symbols[r] for r in self.rows)}
        first = market.calendar(sizes, "daily")[0]
        return coverage.short_history_warning(market, sizes, first, self.frequency, loaded_from)

    def _follow_weights(self) -> None:
        rules = self.rules
        place = rules.place("symbols" if rules.optimize else "weights")
        entries = [Entry(symbol, None, place) for symbol in sorted(rules.weights)]
        for symbol in filter(rules.contract_terms, rules.weights):
            cause = f"{symbol} is a contract, which has no weight. List it in a `holdings` file."
            raise FitError("unsupported", f"{place}: {cause}")
        self._settle_currencies(entries, {})
        names = [self.universe.currencies.holding(entry)[0] for entry in entries]
        self._open_market(names)
        given = [rules.weights[entry.symbol] for entry in entries]
        weights = self.universe.by_row(names, given)
        self.rows = np.flatnonzero(self.universe.by_row(names, [1.0] * len(names)))
        self.today, sample = Positions(self.market, weights), None
        date_indexes = self._dates_today()
        if rules.optimize:  # until then, the symbols count as equal
            sample = self._fitting_sample(date_indexes)
            weights[self.rows] = rules.optimize(sample)
        elif abs((total := sum(given)) - 1.0) > 1e-3:
            self.past_warnings.append(OfData.WEIGHTS_LEAVE_CASH(total=total))
        self._hold(
            Positions(self.market, weights, (), Sizing(self.as_of, self.position)), self.position
        )
        date_indexes = self._dates_today()
        self._doubt_today(date_indexes)
        self.sample = sample or self._fitting_sample(date_indexes)
        if self._has_past:
            self._take(rebalanced_track(self.today, self.frequency), date_indexes)

    def _follow_holdings(self, file: HoldingsFile) -> None:
        lines = Listed(file, self.rules, self.loaded)
        self.loaded = lines.loaded
        self.today_warnings += lines.today_warnings
        self.past_warnings += [*lines.past_warnings, *file_doubts.of_past(file)]
        self._settle_currencies(list(lines.entries.values()), lines.terms)
        holdings = lines.holdings(self.universe)
        self.labels, doubts = lines.labels(self.universe)
        self.today_warnings += doubts
        self._open_market(holdings.symbols)
        holdings, valued_on = lines.dated(holdings, self.universe)
        self.holdings, market = holdings, self.market
        self.contracts = list(lines.contracts(holdings, self.universe))
        ledger = Ledger(market, [each.contract for each in self.contracts])
        self.accounts = Accounts(holdings, ledger)
        warnings = self.today_warnings if holdings.last_date_omits else self.past_warnings
        warnings += holdings.caveats
        self.holdings_date = holdings.dates[-1] if lines.is_dated else None
        try:
            today, net_value = self.accounts.latest(holdings.dates[-1], valued_on)
            self.rows = np.flatnonzero(today.weights)
            self.today_warnings += contract_doubts.settled(self.contracts, today)
            self._hold(today, net_value)
            quotes = lines.latest_quotes()
            self.today_warnings += reconcile(quotes, today, self.universe, self.holdings_date)
            if self.today.is_empty:
                raise FitError(
                    "infeasible", holdings.empty if not self.contracts else _NOTHING_LIVE
                )
            date_indexes = self._dates_today()
            self._doubt_today(date_indexes)
            self.sample = self._fitting_sample(date_indexes)
        except FitError as error:
            if not lines.is_dated or error.status == "stale_rate" or not self._has_past:
                raise
            # Its past stands, though it has no forecast for tomorrow.
            self.failure, sizes = error, self.accounts.sizes
            date_indexes = self._calendar(
                sizes[:, np.flatnonzero(sizes.any(axis=0))[-1:]].sum(axis=1)
            )
        self.today_warnings += file_doubts.of_today(
            file, holdings.dates, self.as_of, self.rules.max_age_days
        )
        self.today_warnings += coverage.late_holdings_warning(market, holdings, self.frequency)
        self.today_warnings += coverage.loaded_as_returns_warning(holdings, self.loaded.indexes)
        self.past_warnings += coverage.late_sale_warning(market, holdings, self.frequency)
        if not self._has_past:
            return
        extend_back = self.rules.extend_back
        if not lines.is_dated and extend_back is not False:
            self._take(extended_track(ledger, self.today, self.frequency), date_indexes)
            return
        self._take(
            held_track(self.accounts, self.frequency, self.as_of, extend_back=bool(extend_back)),
            None,
        )
        sizing = self.accounts.sizing
        if sizing.is_of_gross.any() and not sizing.is_of_gross[-1]:
            first, last = sizing.valued_on[sizing.is_of_gross][[0, -1]]
            self.past_warnings.append(OfData.WAS_OF_GROSS_VALUE(first=first, last=last))

    def _settle_currencies(self, entries: Sequence[Entry], terms: Mapping[str, Terms]) -> None:
        traded, new_terms = self._trades.named(terms, self.rules, self.loaded)
        self.universe = Universe(
            self.rules, self.loaded, [*entries, *traded], {**terms, **new_terms}
        )
        self.currency = self.universe.currencies.own
        self._pricing_warnings = self.universe.pricing.warnings

    def _open_market(self, names: Sequence[str]) -> None:
        self.universe.open_market({*names, *self._trades.holdings(self.universe)} - {CASH})

    def _hold(self, held: Positions, net_value: float) -> None:
        """A position in the settings scales a book that has a net value, and then it trades."""
        set_position, scale = self.rules.set_position, 1.0
        if set_position and not held.sizing.is_of_gross and held.sizing.position > 0.0:
            scale = set_position / held.sizing.position
        if self._trades:
            held, self.contracts = self._trades.made(
                held, net_value, scale, self.universe, self.contracts
            )
            self.rows = np.flatnonzero(held.weights)
        self.today, self.net_value = held, net_value
        if held.sizing.position > 0.0:
            self.position = (
                scale * held.sizing.position
                if held.sizing.is_of_gross
                else set_position or held.sizing.position
            )
        if held.sizing.is_of_gross:
            self.today_warnings.append(
                OfData.OF_GROSS_VALUE(net=scale * net_value, gross=self.position)
            )
            self.today_warnings += [OfData.POSITION_UNUSED()] * bool(set_position and scale == 1.0)
        if self._trades and held.is_empty:
            raise FitError("infeasible", "After the trade it holds no symbol.")

    def _dates_today(self) -> Integers:
        """Finds the frequency and `as_of`, and returns the indexes of today's positions' prices."""
        market, instruments = self.market, [each.instrument for each in self.today.contracts]
        rates = {each.exchange_rate.name for each in instruments if each.exchange_rate}
        self.universe.pricing.require_current_rates(
            [*(market.symbols[row] for row in self.rows), *sorted(rates)],
            (market.series[each.underlying.name].dates[-1] for each in instruments),
        )
        if (date_indexes := self._calendar(self.today.sizes)).size < 2:
            raise FitError("no_common_dates", coverage.why_no_dates(market, self.today.sizes))
        return date_indexes

    def _calendar(self, sizes: Floats) -> Integers:
        dates = self.market.dates[self.market.calendar(sizes, "daily")]
        self.frequency = coarser(self.rules.frequency, own_frequency(dates))
        self.as_of = dates[-1] if dates.size else self.market.dates[-1]
        return self.market.calendar(sizes, self.frequency)

    def _doubt_today(self, date_indexes: Integers) -> None:
        held = self.market, self.today.sizes
        self.today_warnings += coverage.lost_dates_warnings(*held, date_indexes, self.frequency)
        if self.today.contracts:
            window = self.market.dates[date_indexes[-self.rules.window - 1 :]]
            self.today_warnings += contract_doubts.of_today(
                self.contracts, self.today, self.universe, window
            )

    def _fitting_sample(self, date_indexes: Integers) -> ReturnSample:
        whole = self.market.panel(self.rows, date_indexes, self.frequency, self.end)
        name, (first, last) = self.rules.period_name, whole.dates[[0, -1]]
        start, end = self.rules.period.bounds(last)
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
        return ReturnSample(part, is_log=self.rules.is_log)

    def _take(self, track: BookHistory, fixed: Integers | None) -> None:
        """`fixed` are the indexes of its prices, if it has always had today's positions."""
        self.track, self.as_of = track, max(self.as_of, track.values.dates[-1])
        self.past_warnings += track.warnings
        is_plain = not (self.contracts or self.market.events)
        if fixed is not None and track.values.dates.size == fixed.size and is_plain:
            self.is_its_own_window = (self.market.starts[self.today.weights != 0] <= fixed[0]).all()
