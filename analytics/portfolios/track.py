"""A portfolio's past: its value, what it held on each day, and what that went on to earn."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Flags, Floats, Integers, Values
from ..calendars import period_ends
from ..caveats import Caveats, OfData
from ..numerics.kernels.book import LARGE_SHARE, MAJORITY
from ..outcomes import FitError
from .holdings import Holdings, worthless
from .market import Market
from .panel import FIRST_VALUE, Prices, compound, gross_shares, sum_in_order


@dataclass(frozen=True)
class BookHistory:
    """The portfolio as a series, and the days on which it had something to forecast."""

    values: Prices
    as_of: Dates
    weights: Floats  # a row for each of the market's symbols, a column for each `as_of`
    dates: Dates  # the date that each day forecasts
    returns: Floats  # simple, of that day's holdings left untouched until that date
    warnings: Caveats = ()


class _Valuations(NamedTuple):
    """The dates on which a portfolio is valued, at any frequency."""

    dates: Dates
    values: Floats
    weights: Floats  # from that date's close
    ends_a_return: Flags  # false where it comes out of a spell without holdings
    spells: Integers  # equal between dates with no such spell between them

    def where(self, kept: Flags | Integers) -> "_Valuations":
        return self._make(column[..., kept] for column in self)


def rebalanced_track(market: Market, weights: Floats, frequency: str) -> BookHistory:
    """The portfolio that returns to its weights at the end of each period."""
    date_indexes = market.calendar(weights, frequency)
    return _track(market, _rebalanced(market, weights, date_indexes), frequency)


def extended_track(market: Market, weights: Floats, frequency: str) -> BookHistory:
    """As `rebalanced_track`, for weights that were never held: it starts after their last ruin."""
    date_indexes, warnings = _since_ruin(market, weights, market.calendar(weights, frequency))
    track = _track(market, _rebalanced(market, weights, date_indexes), frequency)
    return replace(track, warnings=warnings)


def held_track(
    market: Market, holdings: Holdings, frequency: str, as_of: np.datetime64, *, extend_back: bool
) -> BookHistory:
    """The time-weighted value of dated holdings. `as_of` is the latest holdings' last date."""
    valued, warnings = _held(market, holdings)
    if extend_back and valued.dates.size and (valued.dates[0] < holdings.dates[1:]).all():
        valued, cut_short = _with_past(market, valued, frequency)
        warnings += cut_short
    elif extend_back:
        warnings += (OfData.NOT_EXTENDED(),)
    # Holdings dated after the last prices belong to the next forecast, not yet to the series.
    last = np.append(valued.dates[valued.ends_a_return], as_of).max()
    track = _track(market, valued.where(valued.dates <= last), frequency)
    if not track.values.dates.size:
        track = replace(track, values=Prices(np.array([as_of]), np.array([FIRST_VALUE])))
    return replace(track, warnings=warnings)


def _track(market: Market, valued: _Valuations, frequency: str) -> BookHistory:
    in_series = valued.ends_a_return | (np.arange(valued.dates.size) == 0)
    values = Prices(valued.dates[in_series], valued.values[in_series]).closes(frequency)
    ends = valued.where(period_ends(valued.dates, frequency))
    days = np.flatnonzero(ends.ends_a_return[1:] & (ends.spells[1:] == ends.spells[:-1]))
    as_of, dates, weights = ends.dates[days], ends.dates[days + 1], ends.weights[:, days]
    returns = earned_between(market, weights, market.date_index(as_of), market.date_index(dates))
    return BookHistory(values, as_of, weights, dates, returns)


def earned_between(market: Market, weights: Floats, starts: Integers, ends: Integers) -> Floats:
    """The simple return of each column of weights, untouched from its start to its end."""
    moves = market.prices[:, ends] / market.prices[:, starts] - 1.0
    return sum_in_order(np.where(weights != 0.0, weights * moves, 0.0))


def _rebalanced(market: Market, weights: Floats, date_indexes: Integers) -> _Valuations:
    held = _with_stand_ins(market, weights, date_indexes)
    dates = market.dates[date_indexes]
    values = compound(
        dates, earned_between(market, held[:, :-1], date_indexes[:-1], date_indexes[1:])
    ).values
    return _Valuations(
        dates, values, held, date_indexes > date_indexes[0], np.zeros(date_indexes.size, int)
    )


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


def _since_ruin(
    market: Market, weights: Floats, date_indexes: Integers
) -> tuple[Integers, Caveats]:
    held = _with_stand_ins(market, weights, date_indexes[:-1])
    ruins = np.flatnonzero(
        earned_between(market, held, date_indexes[:-1], date_indexes[1:]) <= -1.0
    )
    if not ruins.size:
        return date_indexes, ()
    date_indexes = date_indexes[ruins[-1] + 1 :]
    return date_indexes, (OfData.RUINED_EARLIER(date=market.dates[date_indexes[0]]),)


def _with_past(market: Market, valued: _Valuations, frequency: str) -> tuple[_Valuations, Caveats]:
    """Puts the first weights, rebalanced each period, before the first date."""
    weights = np.ascontiguousarray(valued.weights[:, 0])
    date_indexes = market.calendar(weights, frequency, market.date_index(valued.dates[0]))
    if not date_indexes.size:
        return valued, ()
    date_indexes, warnings = _since_ruin(market, weights, date_indexes)
    past = _rebalanced(market, weights, date_indexes)
    since = valued._replace(
        values=valued.values * (past.values[-1] / valued.values[0]),
        spells=valued.spells - valued.spells[0],
    ).where(np.arange(1, valued.dates.size))
    joined: list[Values] = [np.concatenate(pair, axis=-1) for pair in zip(past, since, strict=True)]
    return _Valuations(*joined), warnings


def _held(market: Market, holdings: Holdings) -> tuple[_Valuations, Caveats]:
    """Each return is earned by what was held before it, so a trade is never a return.

    A trade on a day without a price is valued at the last one.
    """
    dates = np.union1d(holdings.dates, market.dates[market.dates >= holdings.dates[0]])
    date_indexes, book = (
        market.date_index(dates),
        np.searchsorted(holdings.dates, dates, side="right") - 1,
    )
    quantities = holdings.quantities_of(market.symbols)[:, book]
    amounts, warnings = _amounts(market, quantities, dates, date_indexes)
    is_invested = np.count_nonzero(amounts, axis=0) > 0
    net_values = sum_in_order(amounts) + holdings.cash[book]
    weights = amounts / np.where(net_values > 0.0, net_values, np.inf)
    values = compound(
        dates, earned_between(market, weights[:, :-1], date_indexes[:-1], date_indexes[1:])
    ).values
    if (insolvent := np.flatnonzero((is_invested & (net_values <= 0.0))[:-1])).size:
        day = insolvent[0]
        raise FitError("wiped_out", worthless(net_values[day], f"on {dates[day]}"))

    # The rule of `calendar_places`, with the holdings that earn each return.
    shares = gross_shares(amounts[:, :-1])
    has_price = market.has_price[:, date_indexes[1:]] & (
        market.dates[date_indexes[1:]] == dates[1:]
    )
    lacks_large = ((shares >= LARGE_SHARE) & ~has_price).any(axis=0)
    ends_a_return = np.append(False, (sum_in_order(shares * has_price) > MAJORITY) & ~lacks_large)
    was_idle = np.append(True, ~is_invested[:-1])
    valued = _Valuations(dates, values, weights, ends_a_return, np.cumsum(was_idle))
    return valued.where(ends_a_return | (is_invested & was_idle)), warnings


def amounts_on(market: Market, quantities: Floats, date: np.datetime64) -> Floats:
    """What these quantities were worth on that date, as the track values them."""
    dates = np.array([date])
    return _amounts(market, quantities[:, None], dates, market.date_index(dates))[0][:, 0]


def _amounts(
    market: Market, quantities: Floats, dates: Dates, date_indexes: Integers
) -> tuple[Floats, Caveats]:
    """What is held before its first price has no value yet. If it is large, nor has the book."""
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
