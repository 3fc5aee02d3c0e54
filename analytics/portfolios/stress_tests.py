"""What today's holdings would return, untouched, in a past period or under given shocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Floats
from ..calendars import allowed_gap, own_frequency, period_ends
from ..caveats import OfData, OfFit, join_warnings
from ..outcomes import FitError
from .coverage import describe_fill, name_holdings
from .market import Market
from .panel import Prices, gross_shares
from .proxies import FEWEST_RETURNS, Filled


class Stress(NamedTuple):
    """How each holding moves in one scenario."""

    returns: Floats  # simple, one for each holding
    start_date: np.datetime64 | None = None  # of the first return
    end_date: np.datetime64 | None = None
    warning: str | None = None


@dataclass(frozen=True)
class Replay:
    """Takes the weights through the past. A filled holding moves as its proxy times beta."""

    market: Market
    weights: Floats
    end: int  # the market's place of today

    def period(self, start: np.datetime64 | None, end: np.datetime64) -> Stress:
        """From each holding's price before the period to its last price within it."""
        paths = [history.prices for history in self._histories]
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
        dates, prices = self._dates, self._prices
        if self._frequency != "daily":
            raise FitError("undefined", f"It needs daily prices; these are {self._frequency}.")
        if dates.size <= days:
            raise FitError("too_short", f"It needs {days} returns; there are {dates.size - 1}.")
        growth = self.weights[self._rows] @ (prices[:, days:] / prices[:, :-days])
        first = int(growth.argmin())
        return self._between(dates[first], dates[first + 1], dates[first + days])

    def _between(self, before: np.datetime64, first: np.datetime64, last: np.datetime64) -> Stress:
        returns, filled, carried = [], {}, {}
        shares, gap = gross_shares(self.weights), allowed_gap(self._frequency)
        for row, history in zip(self._rows, self._histories, strict=True):
            symbol, (dates, values) = self.market.symbols[row], history.prices
            ends = np.array([before, last])
            date_indexes = np.maximum(np.searchsorted(dates, ends, side="right") - 1, 0)
            returns.append(values[date_indexes[1]] / values[date_indexes[0]] - 1.0)
            if before < self.market.series[symbol].dates[0]:
                filled[symbol] = shares[row], describe_fill(history, before)
            elif (stale := dates[date_indexes][ends - dates[date_indexes] > gap]).size:
                carried[symbol] = shares[row], f"since {stale[-1]}"
        warning = join_warnings(
            *name_holdings(OfData.FILLED, filled), *name_holdings(OfData.CARRIED, carried)
        )
        return Stress(np.array(returns), first, last, warning)

    @cached_property
    def _rows(self) -> Sequence[int]:
        return np.flatnonzero(self.weights).tolist()

    @cached_property
    def _histories(self) -> list[Filled]:
        return [self.market.filled(row, self.end, with_residuals=False) for row in self._rows]

    @cached_property
    def _dates(self) -> Dates:
        return self.market.dates[self.market.calendar(self.weights, "daily")]

    @cached_property
    def _frequency(self) -> str:
        return own_frequency(self._dates)

    @cached_property
    def _prices(self) -> Floats:
        paths = (history.prices for history in self._histories)
        return np.array([path.at(np.maximum(self._dates, path.dates[0])) for path in paths])


@dataclass(frozen=True)
class Shocks:
    """Given simple returns of some series. Any other moves by its regression on them."""

    prices: Mapping[str, Prices]
    given: Mapping[str, float]
    frequency: str
    window: int

    def move(self, symbol: str) -> float | None:
        """None where the symbol shares too few returns with the shocked series."""
        if symbol in self.given:
            return self.given[symbol]
        dates = np.intersect1d(self._dates, self.prices[symbol].dates, assume_unique=True)
        dates = dates[period_ends(dates, self.frequency)][-self.window - 1 :]
        if dates.size <= FEWEST_RETURNS + len(self.given) - 1:
            return None
        prices = np.column_stack([self.prices[name].at(dates) for name in (symbol, *self.given)])
        returns = prices[1:] / prices[:-1] - 1.0
        returns -= returns.mean(axis=0)
        betas = np.linalg.lstsq(returns[:, 1:], returns[:, 0])[0]
        return max(float(betas @ list(self.given.values())), -1.0)

    @cached_property
    def _dates(self) -> Dates:
        return reduce(np.intersect1d, (self.prices[symbol].dates for symbol in self.given))
