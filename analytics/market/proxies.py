"""Prices for the time before a holding's first one: a proxy's returns times beta, plus residuals.

Proxy, beta and residuals come from the holding's first returns, and are measured again each time
their number has grown by a quarter. So a day's forecast can use those that were known on that day.
"""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Floats, Integers, Values
from ..numerics.seeds import generator_for
from .lags import Regression, regress
from .prices import Prices

FEWEST_RETURNS = 20
# With 0, nothing is measured: beta is 1 and there are no residuals.
_COUNTS = np.array([0, *(round(FEWEST_RETURNS * 1.25**step) for step in range(19))])
_YEAR = np.timedelta64(365, "D")

# For each number of the holding's returns, its proxies. Each takes over where the last one starts.
ProxyPlan = dict[int, list[str]]


class Stretch(NamedTuple):
    """The part of a filled history that one proxy supplies."""

    proxy: str
    beta: float
    until: np.datetime64


class Filled(NamedTuple):
    prices: Prices  # the made-up ones, then the holding's own
    stretches: list[Stretch]  # newest first


def measured_count(known_returns: Values) -> Values:
    """How many of a holding's returns its proxy is measured on, once so many are known."""
    return _COUNTS[np.searchsorted(_COUNTS, np.maximum(known_returns, 0), side="right") - 1]


class Candidates:
    """The series that can serve as proxies, in the book's currency."""

    def __init__(self, prices: Mapping[str, Prices], rates: Collection[str]) -> None:
        self._prices = prices
        self._names = sorted(prices, key=lambda name: (prices[name].dates[0], name))
        self._starts = np.array([prices[name].dates[0] for name in self._names])
        self._is_rate = np.array([name in rates for name in self._names])

    def plan(self, own: Prices, preferred: Mapping[str, Prices]) -> ProxyPlan:
        """After those preferred, the best-correlated series of those that reach further back."""
        older = int(np.searchsorted(self._starts, own.dates[0]))
        if not older and not preferred:
            return {}
        counts = _COUNTS[: np.searchsorted(_COUNTS, own.dates.size)]
        scores = [self._typicality(own, older), *self._correlations(own, counts, older)]
        return {
            int(count): self._chain(own.dates[0], preferred, score)
            for count, score in zip(counts, scores, strict=True)
        }

    def _chain(
        self, start: np.datetime64, preferred: Mapping[str, Prices], scores: Floats
    ) -> list[str]:
        chain = []
        for name, prices in preferred.items():
            if prices.dates[0] < start:
                chain.append(name)
                start = prices.dates[0]
        while older := int(np.searchsorted(self._starts, start)):
            best = int(scores[:older].argmax())
            if scores[best] == -np.inf:
                break
            chain.append(self._names[best])
            start = self._starts[best]
        return chain

    def _correlations(self, own: Prices, counts: Integers, older: int) -> Floats:
        """Squared, a row for each count but the first. A series that stood still gets -inf."""
        if counts.size == 1:
            return np.empty((0, older))
        known = slice(counts[-1] + 1)
        theirs = self._log_returns(own.dates[known], older)
        ours = np.diff(np.log(own.values[known]))[:, None]

        def means(values: Floats) -> Floats:
            return np.cumsum(np.add.reduceat(values, counts[:-1]), axis=0) / counts[1:, None]

        their_mean, our_mean = means(theirs), means(ours)
        covariance = means(theirs * ours) - their_mean * our_mean
        variance = means(theirs * theirs) - their_mean**2
        # The holding's own variance is the same for every candidate, so it is left out.
        return np.divide(
            covariance**2, variance, out=np.full(variance.shape, -np.inf), where=variance > 0.0
        )

    def _typicality(self, own: Prices, older: int) -> Floats:
        """With no returns to compare, prefer the median volatility of the year before."""
        grid = self._grid[0]
        year = grid[(grid >= own.dates[0] - _YEAR) & (grid < own.dates[0])]
        dates = np.concatenate([[own.dates[0] - _YEAR], year, own.dates[:1]])
        variance = np.nansum(self._log_returns(dates, older) ** 2, axis=0)
        serves = (variance > 0.0) & ~self._is_rate[:older]
        if not serves.any():
            return np.full(older, -np.inf)
        median = np.sort(variance[serves])[serves.sum() // 2]
        return np.where(serves, -np.abs(variance - median), -np.inf)

    def _log_returns(self, dates: Dates, older: int) -> Floats:
        grid, logs = self._grid
        return np.diff(logs[np.searchsorted(grid, dates, side="right"), :older], axis=0)

    @cached_property
    def _grid(self) -> tuple[Dates, Floats]:
        """Log prices, a column for each series. Row 0 is for the time before any date."""
        grid = np.unique(np.concatenate([each.dates for each in self._prices.values()]))
        logs = np.full((grid.size + 1, len(self._names)), np.nan)
        for column, name in enumerate(self._names):
            logs[1:, column] = np.log(self._prices[name].at(grid))
        return grid, logs


def fill(
    symbol: str, own: Prices, count: int, proxies: Mapping[str, Prices], *, with_residuals: bool
) -> Filled:
    """Go back from the first price, through each proxy in turn, on that proxy's dates."""
    dates, values, stretches = own.dates, own.values, []
    for name, proxy in proxies.items():
        earlier = proxy.dates[proxy.dates < dates[0]]
        found = _regress(own, proxy, count)
        beta, residuals = found.betas.item(), found.residuals
        theirs = np.diff(np.log(proxy.at(np.append(earlier, dates[:2]))))
        # A holding that follows its proxy a day late does so in its filled past too.
        moves = np.convolve(theirs, found.slopes[:, 0])[1 : earlier.size + 1]
        if with_residuals:
            # A date keeps its draw, whichever proxy serves and however far back it reaches.
            days_before = (own.dates[0] - earlier).astype(int)
            draws = generator_for(symbol, "residuals").random(days_before[0] + 1)[days_before]
            moves += np.sort(residuals)[(draws * residuals.size).astype(int)]
        stretches.append(Stretch(name, beta, dates[0]))
        values = np.append(values[0] * np.exp(-np.cumsum(moves[::-1])[::-1]), values)
        dates = np.append(earlier, dates)
    return Filled(Prices(dates, values), stretches)


def _regress(own: Prices, proxy: Prices, count: int) -> Regression:
    """From log returns, with residuals sized for one of the proxy's returns."""
    dates = own.dates[: count + 1]
    ours, theirs = (np.diff(np.log(each)) for each in (own.values[: count + 1], proxy.at(dates)))
    if not (count and np.ptp(theirs)):
        return Regression(np.array([[0.0], [1.0], [0.0]]), np.zeros(1))
    found = regress(ours, theirs[:, None])
    their_count = np.diff(np.searchsorted(proxy.dates, dates[[0, -1]], side="right")).item()
    return found._replace(residuals=found.residuals * np.sqrt(count / their_count))
