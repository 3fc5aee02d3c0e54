"""A listed book in money, on each date from its first."""

import numpy as np

from ..arrays import Dates, Floats, Integers
from ..caveats import Caveats, OfData
from ..market.market import Market
from ..market.prices import gross_shares, sum_in_order
from ..numerics.kernels.book import LARGE_SHARE, MAJORITY
from .holdings import Holdings
from .ledger import Ledger
from .positions import Positions, Sizing, position_sizes


class Accounts:
    """`amounts` and `sizes` have a row for each of the market's symbols."""

    def __init__(self, holdings: Holdings, ledger: Ledger) -> None:
        market, self.ledger, self.listings = ledger.market, ledger, holdings.dates
        self.dates = dates = np.union1d(
            self.listings, market.dates[market.dates >= self.listings[0]]
        )
        self._quantities, self._cash = holdings.quantities_of(market.symbols), holdings.cash
        listing, contracts = self._listing(dates), ledger.totals(dates, dates)
        self.amounts, self.warnings = _amounts(market, self._quantities[:, listing], dates)
        self.sizes = np.abs(self.amounts) + contracts.sizes
        net_values = sum_in_order(self.amounts) + self._cash[listing] + contracts.worth
        gross = sum_in_order(np.abs(self.amounts)) + contracts.gross
        self.sizing = Sizing(dates, *position_sizes(net_values, gross, contracts.notional))
        self.gross_values = gross + contracts.notional

    def latest(self, held_on: np.datetime64, valued_on: np.datetime64) -> tuple[Positions, float]:
        """What was held on a date, at each symbol's last price, and its net value.

        Contracts have the prices of `valued_on`.
        """
        listing, market = self._listing(held_on), self.ledger.market
        amounts = self._quantities[:, listing] * market.prices[:, -1]
        worth = self.ledger.totals(np.array([held_on]), np.array([valued_on])).worth[0]
        net_value = float(sum_in_order(amounts) + self._cash[listing] + worth)
        sizing = Sizing(valued_on, is_of_gross=self.sizing.is_of_gross[self.dates <= valued_on][-1])
        return self.ledger.positions(amounts, sizing, held_on).sized(amounts, net_value), net_value

    def net_value_of_shares(self, date: np.datetime64) -> float:
        """With cash. Before the first listing, that one stands in."""
        listing = self._listing(date)
        amounts = _amounts(self.ledger.market, self._quantities[:, [listing]], np.array([date]))[0]
        return float(sum_in_order(amounts[:, 0]) + self._cash[listing])

    def _listing(self, dates: Dates | np.datetime64) -> Integers:
        return np.maximum(np.searchsorted(self.listings, dates, side="right") - 1, 0)


def _amounts(market: Market, quantities: Floats, dates: Dates) -> tuple[Floats, Caveats]:
    """What is held before its first price has no value yet. If it is large, nor has the book."""
    date_indexes = market.date_index(dates)
    amounts = quantities * market.prices[:, np.maximum(date_indexes, 0)]
    is_early = market.starts[:, None] > date_indexes
    first_prices = market.prices[np.arange(market.starts.size), market.starts]
    amounts = np.where(is_early, quantities * first_prices[:, None], amounts)
    is_unknown = (is_early & (gross_shares(amounts) >= LARGE_SHARE)).any(axis=0)
    is_unknown |= sum_in_order(gross_shares(amounts) * is_early) > MAJORITY
    warnings = []
    if (early := np.argwhere((is_early & (quantities != 0.0)).T)).size:
        day, row = early[0]
        others = np.unique(early[:, 1]).size - 1
        warnings.append(
            OfData.HELD_BEFORE_PRICED(
                market.symbols[row],
                date=dates[day],
                first=market.dates[market.starts[row]],
                others=f", and so are {others} more" if others else "",
                omitted="the book" if is_unknown.any() else "that holding",
            )
        )
    return np.where(is_early | is_unknown, 0.0, amounts), tuple(warnings)
