"""What today's positions would lose, untouched and at once, in a past period."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Floats
from ..caveats import OfData, OfFit, join_warnings
from ..market.calendars import allowed_gap, own_frequency
from ..market.factors import RiskFactor, Scenarios
from ..market.prices import Prices, gross_shares
from ..market.proxies import Filled
from ..outcomes import FitError
from .book import Book
from .contract_doubts import uncovered
from .coverage import describe_fill, name_holdings
from .revaluation import book_returns


class Stress(NamedTuple):
    """How each factor moves in one scenario."""

    scenario: Scenarios
    start_date: np.datetime64 | None = None  # of the first return
    end_date: np.datetime64 | None = None
    warning: str | None = None


@dataclass(frozen=True)
class Replay:
    """Takes the positions through the past. A filled holding moves as its proxy times beta."""

    book: Book

    def period(self, start: np.datetime64 | None, end: np.datetime64) -> Stress:
        """From each holding's price before the period to its last price within it."""
        paths = [self._histories[symbol].prices for symbol in self._sized]
        earliest = max(path.dates[0] for path in paths)
        before = max(self._dates[0] if start is None else start - 1, earliest)
        inside = np.concatenate([p.dates[(p.dates > before) & (p.dates <= end)] for p in paths])
        if not inside.size:
            raise FitError("too_short", "No return lies in this period.")
        stress = self._between(before, inside.min(), inside.max())
        gap = allowed_gap(self._frequency)
        if (start is None or before - start <= gap) and end - inside.max() <= gap:
            return stress
        return stress._replace(warning=join_warnings(OfFit.UNCOVERED(), stress.warning))

    def worst(self, days: int) -> Stress:
        """The span of so many of the book's daily returns in which it would lose most."""
        dates = self._dates
        if self._frequency != "daily":
            raise FitError("undefined", f"It needs daily prices; these are {self._frequency}.")
        if dates.size <= days:
            raise FitError("too_short", f"It needs {days} returns; there are {dates.size - 1}.")
        first = int(book_returns(self.book.today, self._moves(dates, days)).argmin())
        return self._between(dates[first], dates[first + 1], dates[first + days])

    def _moves(self, dates: Dates, span: int) -> Scenarios:
        """Over each span of these dates."""

        def move(factor: RiskFactor) -> Floats:
            if factor.is_ratio:
                path = self._histories[factor.name].prices
            else:
                levels = self.book.market.levels[factor.name]
                path = Prices(levels.dates, levels.path)
            values = path.at(np.maximum(dates, path.dates[0]))
            before, after = values[:-span], values[span:]
            return after / before - 1.0 if factor.is_ratio else after - before

        return Scenarios(dates.size - span, move)

    def _between(self, before: np.datetime64, first: np.datetime64, last: np.datetime64) -> Stress:
        filled, carried, ends = {}, {}, np.array([before, last])
        market, held = self.book.market, self.book.today
        shares, gap = gross_shares(held.sizes), allowed_gap(self._frequency)
        for symbol in self._sized:
            history, share = self._histories[symbol], shares[market.rows[symbol]]
            dates = history.prices.dates
            priced = dates[np.maximum(np.searchsorted(dates, ends, side="right") - 1, 0)]
            if before < market.series[symbol].dates[0]:
                filled[symbol] = share, describe_fill(history, before)
            elif (stale := priced[ends - priced > gap]).size:
                carried[symbol] = share, f"since {stale[-1]}"
        used = {factor for each in held.contracts for factor in each.instrument.factors}
        warning = join_warnings(
            *name_holdings(OfData.FILLED, filled),
            *name_holdings(OfData.CARRIED, carried),
            *uncovered(self.book.universe, used, ends, "period"),
        )
        return Stress(self._moves(ends, 1), first, last, warning)

    @cached_property
    def _sized(self) -> Sequence[str]:
        return [self.book.market.symbols[row] for row in np.flatnonzero(self.book.today.sizes)]

    @cached_property
    def _histories(self) -> dict[str, Filled]:
        market, held = self.book.market, self.book.today
        return {
            market.symbols[row]: market.filled(row, self.book.end, with_residuals=False)
            for row in {*np.flatnonzero(held.sizes).tolist(), *held.contract_rows}
        }

    @cached_property
    def _dates(self) -> Dates:
        return self.book.market.dates[self.book.market.calendar(self.book.today.sizes, "daily")]

    @cached_property
    def _frequency(self) -> str:
        return own_frequency(self._dates)
