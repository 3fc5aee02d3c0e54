"""A portfolio's past: its value, what it held on each day, and what that went on to earn."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Flags, Floats, Integers, Values
from ..caveats import Caveats, OfData
from ..instruments.base import AT_ONCE, Ageing
from ..market.calendars import period_ends
from ..market.market import Market
from ..market.prices import FIRST_VALUE, Prices, compound, gross_shares, sum_in_order
from ..numerics.kernels.book import LARGE_SHARE, MAJORITY
from ..outcomes import FitError
from .accounts import Accounts
from .ledger import Ledger
from .positions import Positions, Sizing

_NOTHING_HELD = np.datetime64("0001-01-01")  # before any contract


@dataclass(frozen=True)
class HeldDays:
    """A book on each day that it is forecast, and what it then earned."""

    ledger: Ledger
    frequency: str
    as_of: Dates
    weights: Floats  # a row for each day, a column for each of the market's symbols
    sizing: Sizing
    dates: Dates  # the date that each day forecasts
    returns: Floats  # simple, of that day's holdings left untouched until that date

    @property
    def market(self) -> Market:
        return self.ledger.market

    def positions(self, day: int) -> Positions:
        return self.ledger.positions(self.weights[day], self.sizing.of_days(day))

    def then(self, as_of: np.datetime64, today: Positions | None) -> "HeldDays":
        """With the newest day, whose outcome is not known. Without positions it has no forecast."""
        today = today or Positions(
            self.market, np.zeros(self.weights.shape[1]), (), Sizing(_NOTHING_HELD)
        )
        return replace(
            self,
            as_of=np.append(self.as_of, as_of),
            weights=np.vstack([self.weights, today.weights]),
            sizing=Sizing(*map(np.append, self.sizing, today.sizing)),
            dates=np.append(self.dates, np.datetime64("NaT", "D")),
            returns=np.append(self.returns, np.nan),
        )

    def earned_until(self, days: Integers, ends: Dates, periods: int) -> Floats:
        """What these days' holdings earned, untouched, over the periods to each one's end."""
        ageing = Ageing.over(periods, self.frequency, self.as_of)
        held = self.weights[days].T, self.sizing.of_days(days)
        return _earned(self.ledger, *held, self.as_of[days], ends, ageing)


@dataclass(frozen=True)
class BookHistory:
    """The portfolio as a series, and the days on which it had something to forecast."""

    values: Prices
    days: HeldDays
    warnings: Caveats = ()


class _Valuations(NamedTuple):
    """The dates on which a portfolio is valued, at any frequency."""

    dates: Dates
    values: Floats
    weights: Floats  # from that date's close
    ends_a_return: Flags  # false where it comes out of a spell without holdings
    spells: Integers  # equal between dates with no such spell between them
    valued_on: Dates
    positions: Floats
    is_of_gross: Flags

    @property
    def sizing(self) -> Sizing:
        return Sizing(self.valued_on, self.positions, self.is_of_gross)

    def where(self, kept: Flags | Integers) -> "_Valuations":
        return self._make(column[..., kept] for column in self)


def rebalanced_track(held: Positions, frequency: str) -> BookHistory:
    """The portfolio that returns to its weights at the end of each period."""
    ledger, date_indexes = Ledger(held.market), held.market.calendar(held.weights, frequency)
    return _track(ledger, _rebalanced(ledger, held, date_indexes, frequency), frequency)


def extended_track(ledger: Ledger, held: Positions, frequency: str) -> BookHistory:
    """As `rebalanced_track`, for positions that were never held."""
    valued, warnings = _extended(ledger, held, frequency, None)
    if valued is None:
        raise FitError("no_common_dates", "Its contracts' prices and rates have no common date.")
    return replace(_track(ledger, valued, frequency), warnings=warnings)


def held_track(
    accounts: Accounts, frequency: str, as_of: np.datetime64, *, extend_back: bool
) -> BookHistory:
    """The time-weighted value of dated holdings. `as_of` is the latest holdings' last date."""
    ledger, valued, warnings = accounts.ledger, _held(accounts), accounts.warnings
    if extend_back and valued.dates.size and (valued.dates[0] < accounts.listings[1:]).all():
        valued, cut_short = _with_past(ledger, valued, frequency)
        warnings += cut_short
    elif extend_back:
        warnings += (OfData.NOT_EXTENDED(),)
    # Holdings dated after the last prices belong to the next forecast, not yet to the series.
    last = np.append(valued.dates[valued.ends_a_return], as_of).max()
    track = _track(ledger, valued.where(valued.dates <= last), frequency)
    if not track.values.dates.size:
        track = replace(track, values=Prices(np.array([as_of]), np.array([FIRST_VALUE])))
    return replace(track, warnings=warnings)


def _track(ledger: Ledger, valued: _Valuations, frequency: str) -> BookHistory:
    in_series = valued.ends_a_return | (np.arange(valued.dates.size) == 0)
    values = Prices(valued.dates[in_series], valued.values[in_series]).closes(frequency)
    ends = valued.where(period_ends(valued.dates, frequency))
    days = np.flatnonzero(ends.ends_a_return[1:] & (ends.spells[1:] == ends.spells[:-1]))
    held, dates = ends.where(days), ends.dates[days + 1]
    ageing = Ageing.over(1, frequency, held.dates)
    returns = _earned(ledger, held.weights, held.sizing, held.dates, dates, ageing)
    weights = np.ascontiguousarray(held.weights.T)
    return BookHistory(
        values, HeldDays(ledger, frequency, held.dates, weights, held.sizing, dates, returns)
    )


def _earned(
    ledger: Ledger, weights: Floats, sizing: Sizing, starts: Dates, ends: Dates, ageing: Ageing
) -> Floats:
    """The simple return of each column of weights and its contracts, from its start to its end."""
    market = ledger.market
    moves = market.prices[:, market.date_index(ends)] / market.prices[:, market.date_index(starts)]
    of_shares = sum_in_order(np.where(weights != 0.0, weights * (moves - 1.0), 0.0))
    return of_shares + ledger.earned(sizing, starts, ends, ageing)


def _restored(
    ledger: Ledger, held: Positions, date_indexes: Integers, frequency: str
) -> tuple[Floats, Sizing, Floats]:
    """The weights and sizing on each date, and the returns, of positions restored on each."""
    weights = _with_stand_ins(held.market, held.weights, date_indexes)
    dates = held.market.dates[date_indexes]
    sizing = Sizing(*(np.full(dates.size, each) for each in held.sizing))
    starts = weights[:, :-1], sizing.of_days(slice(-1)), dates[:-1]
    return weights, sizing, _earned(ledger, *starts, dates[1:], Ageing.over(1, frequency, dates))


def _rebalanced(
    ledger: Ledger, held: Positions, date_indexes: Integers, frequency: str
) -> _Valuations:
    weights, sizing, returns = _restored(ledger, held, date_indexes, frequency)
    dates, spells = held.market.dates[date_indexes], np.zeros(date_indexes.size, int)
    values = compound(dates, returns).values
    return _Valuations(dates, values, weights, date_indexes > date_indexes[0], spells, *sizing)


def _with_stand_ins(market: Market, weights: Floats, date_indexes: Integers) -> Floats:
    """Before its first price nothing could be known of a symbol, so its weight is held elsewhere.

    It goes to the proxy that the user named, or else to the other longs or the other shorts.
    """
    held = np.repeat(weights[:, None], date_indexes.size, axis=1)
    has_started = market.starts[:, None] <= date_indexes
    for symbol, proxy in sorted(market.named_proxies.items()):
        row, other = market.symbols.index(symbol), market.symbols.index(proxy)
        moves = ~has_started[row] & has_started[other]
        held[other, moves] += held[row, moves]
        held[row, moves] = 0.0
    for is_on_side in (held > 0.0, held < 0.0):
        wanted, found = (sum_in_order(held * is_on_side * each) for each in (1.0, has_started))
        held *= np.where(is_on_side, wanted / np.where(found != 0.0, found, 1.0), 1.0)
    return np.where(has_started, held, 0.0)


def _extended(
    ledger: Ledger, held: Positions, frequency: str, end: int | None
) -> tuple[_Valuations | None, Caveats]:
    """It starts once its contracts' factors have prices, and after its last ruin."""
    market = held.market
    date_indexes = market.calendar(held.sizes, frequency, end)
    date_indexes = date_indexes[date_indexes >= market.starts[held.contract_rows].max(initial=0)]
    if not date_indexes.size:
        return None, ()
    warnings = ()
    if (ruins := np.flatnonzero(_restored(ledger, held, date_indexes, frequency)[2] <= -1.0)).size:
        date_indexes = date_indexes[ruins[-1] + 1 :]
        warnings = (OfData.RUINED_EARLIER(date=market.dates[date_indexes[0]]),)
    return _rebalanced(ledger, held, date_indexes, frequency), warnings


def _with_past(ledger: Ledger, valued: _Valuations, frequency: str) -> tuple[_Valuations, Caveats]:
    """Puts the first positions, restored each period, before the first date."""
    first = ledger.positions(np.ascontiguousarray(valued.weights[:, 0]), valued.sizing.of_days(0))
    past, warnings = _extended(ledger, first, frequency, ledger.market.date_index(valued.dates[0]))
    if past is None:
        return valued, ()
    since = valued._replace(
        values=valued.values * (past.values[-1] / valued.values[0]),
        spells=valued.spells - valued.spells[0],
    ).where(np.arange(1, valued.dates.size))
    joined: list[Values] = [np.concatenate(pair, axis=-1) for pair in zip(past, since, strict=True)]
    return _Valuations(*joined), warnings


def _held(accounts: Accounts) -> _Valuations:
    """Each return is earned by what was held before it, so a trade is never a return.

    A trade on a day without a price is valued at the last one.
    """
    market, dates, sizing = accounts.ledger.market, accounts.dates, accounts.sizing
    weights = accounts.amounts / np.where(sizing.position > 0.0, sizing.position, np.inf)
    starts = weights[:, :-1], sizing.of_days(slice(-1)), dates[:-1]
    returns = _earned(accounts.ledger, *starts, dates[1:], AT_ONCE)
    # No index can follow the loss of a whole net value, so that loss is a share of the gross.
    is_ruin = returns <= -1.0
    returns[is_ruin] *= sizing.position[:-1][is_ruin] / accounts.gross_values[:-1][is_ruin]

    # The rule of `calendar_places`, with the holdings that earn each return.
    shares, date_indexes = gross_shares(accounts.sizes[:, :-1]), market.date_index(dates[1:])
    has_price = market.has_price[:, date_indexes] & (market.dates[date_indexes] == dates[1:])
    lacks_large = ((shares >= LARGE_SHARE) & ~has_price).any(axis=0)
    ends_a_return = np.append(False, (sum_in_order(shares * has_price) > MAJORITY) & ~lacks_large)
    is_invested = np.count_nonzero(accounts.sizes, axis=0) > 0
    was_idle = np.append(True, ~is_invested[:-1])
    values = compound(dates, returns).values
    valued = _Valuations(dates, values, weights, ends_a_return, np.cumsum(was_idle), *sizing)
    return valued.where(ends_a_return | (is_invested & was_idle))
