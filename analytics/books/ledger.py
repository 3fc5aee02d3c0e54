"""A book's contracts through time: what is held of each, its price, and what it has earned."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Floats, Values
from ..instruments.base import Ageing, Instrument
from ..market.factors import MarketState
from ..market.market import Market
from .positions import Position, Positions, Sizing
from .revaluation import contract_profits

_NEVER = np.datetime64("9999-12-31")


@dataclass(frozen=True)
class Contract:
    """One contract, from the date on which it is first held until it is settled."""

    name: str
    instrument: Instrument
    listings: Dates  # those of the holdings, up to the first after it is last held
    quantities: Floats  # on each of them
    dates: Dates
    marks: Floats  # on each of them

    def listing(self, dates: Values) -> Values:
        return np.searchsorted(self.listings, dates, side="right") - 1

    def date_index(self, dates: Values) -> Values:
        return np.searchsorted(self.dates, dates, side="right") - 1


class _Path(NamedTuple):
    """Of one unit, on each of its contract's dates."""

    prices: Floats
    rates: Floats
    notionals: Floats
    values: Floats  # in the book's money; once it is settled, what it was settled for
    gains: Floats  # a running total, with all that it has paid
    live_count: int  # of the dates before it is settled


class Totals(NamedTuple):
    """Of all contracts, in money, on each date."""

    worth: Floats  # with what they have paid since the last listing, which its cash lacks
    gross: Floats
    notional: Floats  # of the derivatives
    sizes: Floats  # as in `Positions`, with a row for each symbol


def priced_days(market: Market, instrument: Instrument, dates: Dates) -> tuple[Floats, MarketState]:
    """The day that it is priced for on each date, and the market then. Expiry stops both."""
    days = np.minimum(dates, market.dates[-1]).astype(int)
    days = days if instrument.expiry is None else np.minimum(days, instrument.expiry)
    return days.astype(float), market.state(market.date_index(days.astype("datetime64[D]")))


class Ledger:
    """Coupons, margin and settlements go to cash, until the next listing gives the cash anew."""

    def __init__(self, market: Market, contracts: Sequence[Contract] = ()) -> None:
        self.market, self.contracts = market, contracts
        self._firsts = np.array([each.listings[0] for each in contracts], "datetime64[D]")
        self._stops = np.array(
            [_NEVER if each.quantities[-1] else each.listings[-1] for each in contracts],
            "datetime64[D]",
        )

    def positions(self, weights: Floats, sizing: Sizing, held_on: Values = None) -> Positions:
        """With the contracts that are live on `valued_on`, as held then or on an earlier date."""
        held_on, found = sizing.valued_on if held_on is None else held_on, []
        for number in np.flatnonzero((self._firsts <= held_on) & (held_on < self._stops)).tolist():
            contract = self.contracts[number]
            quantity = contract.quantities.item(contract.listing(held_on))
            if quantity and (position := self.position(number, quantity, sizing.valued_on)):
                found.append(position)
        return Positions(self.market, weights, tuple(found), sizing)

    def position(self, number: int, quantity: float, date: np.datetime64) -> Position | None:
        """None once it is settled."""
        contract, path = self.contracts[number], self._paths[number]
        if (at := contract.date_index(date)) >= path.live_count:
            return None
        figures = (each.item(at) for each in (contract.marks, *path[:3]))
        return Position(contract.name, contract.instrument, float(quantity), *figures)

    def totals(self, held_on: Dates, dates: Dates) -> Totals:
        """Of what is held on each of `held_on`, which ascend, at the prices of each of `dates`."""
        worth, gross, notional = np.zeros((3, dates.size))
        found = Totals(worth, gross, notional, np.zeros((len(self.market.symbols), dates.size)))
        for contract, path, days in self._held(held_on):
            instrument, listing = contract.instrument, contract.listing(held_on[days])
            quantities = contract.quantities[listing]
            listed, at = (contract.date_index(d) for d in (contract.listings[listing], dates[days]))
            found.worth[days] += quantities * (
                path.values[listed] + (path.gains[at] - path.gains[listed])
            )
            live = np.abs(quantities) * (at < path.live_count)
            sizes = live * instrument.point_value * (path.notionals * path.rates)[at]
            found.gross[days] += live * np.abs(path.values[at])
            found.notional[days] += sizes * instrument.is_derivative
            found.sizes[self.market.rows[instrument.underlying.name], days] += sizes
        return found

    def earned(self, sizing: Sizing, starts: Dates, ends: Dates, ageing: Ageing) -> Floats:
        """The return of each day's contracts, left untouched from its start to its end."""
        money, market = np.zeros(starts.size), self.market
        if not self.contracts:
            return money
        for contract, path, days in self._held(starts):
            gains = np.subtract(*(path.gains[contract.date_index(d[days])] for d in (ends, starts)))
            money[days] += contract.quantities[contract.listing(starts[days])] * gains
        if (extended := np.flatnonzero(sizing.valued_on > starts)).size:
            held = self.positions(np.zeros(0), sizing.of_days(extended[0]))
            moves = market.moves(*(market.date_index(each[extended]) for each in (starts, ends)))
            money[extended] = sum(contract_profits(held, moves, ageing))
        return money / np.where(sizing.position > 0.0, sizing.position, np.inf)

    def _held(self, dates: Dates) -> list[tuple[Contract, _Path, slice]]:
        spans = zip(*np.searchsorted(dates, [self._firsts, self._stops]).tolist(), strict=True)
        return [
            (contract, path, slice(first, stop))
            for contract, path, (first, stop) in zip(
                self.contracts, self._paths, spans, strict=True
            )
            if first < stop
        ]

    @cached_property
    def _paths(self) -> list[_Path]:
        return [_path(self.market, contract) for contract in self.contracts]


def _path(market: Market, contract: Contract) -> _Path:
    instrument = contract.instrument
    days, state = priced_days(market, instrument, contract.dates)
    prices = instrument.price(state, contract.marks, days, days)
    rates = np.full(days.size, instrument.rates(state))
    money = instrument.point_value * rates
    values = np.zeros(days.size) if instrument.is_margined else prices * money
    paid = prices if instrument.is_margined else instrument.paid_by(days)
    gains = values + np.cumsum(np.diff(paid, prepend=paid[0]) * money)
    notionals = instrument.notional(state, prices)
    return _Path(prices, rates, notionals, values, gains, instrument.live_count(days))
