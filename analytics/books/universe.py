"""The currencies and the market of all that a book names: symbols, cash and contracts."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..arrays import Dates, Floats
from ..market.currencies import CASH
from ..market.implied_volatility import volatility_factor
from ..outcomes import FitError
from .book_currencies import Currencies, Entry
from .calibration import Calibrated, Calibration, Lines
from .contract_factors import ContractFactors
from .inputs import BookRules, Loaded
from .pricing import Pricing
from .terms import Terms


class Universe:
    """Raises FitError for whatever cannot be valued. `terms` are the contracts', by name."""

    def __init__(
        self, rules: BookRules, loaded: Loaded, entries: Sequence[Entry], terms: Mapping[str, Terms]
    ) -> None:
        self.rules, self.loaded, self.terms = rules, loaded, terms
        self._symbols = {entry.symbol for entry in entries}
        for each in terms.values():
            self._require_underlying(each)
        paid_in = [each.paid_in for each in terms.values() if each.paid_in[:2] != (CASH, None)]
        self.currencies = Currencies([*entries, *paid_in], loaded, rules)
        self.pricing = Pricing(self.currencies, loaded, rules)

    def open_market(self, held: Iterable[str]) -> None:
        futures = frozenset(t.entry.symbol for t in self.terms.values() if t.type == "future")
        self.factors = factors = ContractFactors(self.rules, self.loaded, self.currencies, futures)
        self.instruments = {name: factors.instrument(each) for name, each in self.terms.items()}
        if not ((held := {*held, *factors.held} - {CASH}) or factors.prices):
            source = self.rules.holdings or self.rules.place()
            raise FitError("bad_file", f"{source}: it holds nothing but {CASH}.")
        self.market = self.pricing.market(held, factors.prices, factors.levels)

    def by_row(self, names: Iterable[str], values: Iterable[float]) -> Floats:
        """Summed for each of the market's symbols. The book's own cash has no row."""
        found = np.zeros(len(self.market.symbols))
        for name, value in zip(names, values, strict=True):
            if name != CASH:
                found[self.market.rows[name]] += value
        return found

    def calibrate(self, name: str, lines: Lines, listings: Dates, quantities: Floats) -> Calibrated:
        terms, instrument, loaded = self.terms[name], self.instruments[name], self.loaded
        # A loaded series of its symbol is its own, unless that is a share's or its underlying's.
        symbol = terms.entry.symbol
        is_underlying = symbol == terms.underlying
        is_own = terms.type == "future" if is_underlying else symbol not in self._symbols
        own = loaded.prices.get(symbol) if is_own else None
        source = self.factors.volatilities.get(volatility_factor(instrument.underlying.name))
        series = loaded.series(source.series, "", self.rules) if source and source.series else None
        calibration = Calibration(
            self.market, terms, instrument, lines.completed(terms), own, series
        )
        timeline = np.union1d(listings, self.market.dates[self.market.dates >= listings[0]])
        return calibration.run(name, listings, quantities, timeline)

    def _require_underlying(self, terms: Terms) -> None:
        symbol = str(terms.underlying)
        if terms.type == "bond" or terms.pair or symbol in self.loaded.prices:
            return
        self.loaded.require_prices(symbol, terms.entry.place, "an underlying")
        advice = self.rules.nearest(symbol, self.loaded.names)
        raise terms.fault(
            "unknown_symbol",
            f"has the underlying {symbol!r}, which is not loaded. {advice} Load its prices, or "
            + terms.cure("underlying"),
        )
