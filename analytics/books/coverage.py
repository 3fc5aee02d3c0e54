"""Which of a book's holdings lack prices of their own in a sample, and how to say so."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Integers
from ..caveats import Caveats, OfData
from ..market.calendars import allowed_gap, period_ends
from ..market.lags import hidden_by_lags
from ..market.market import Market
from ..market.prices import gross_shares
from ..market.proxies import FEWEST_RETURNS, Filled, Stretch
from ..numerics.kernels.book import LARGE_SHARE
from .holdings import Holdings
from .positions import Positions
from .revaluation import unit_profits, unit_weights

# Holidays leave no longer run of dates without a price, and no larger share of them.
_LONGEST_HOLIDAY = 5
_MOST_HOLIDAYS = 0.1
_MOST_NAMED = 5
_NOTABLE_LAG = 0.1  # of VaR

# A holding's share of gross value, and what to say of it.
Notes = dict[str, tuple[float, str]]


@dataclass(frozen=True)
class Coverage:
    """The holdings that are filled before their first price, and those carried over gaps."""

    filled: Notes
    carried: Notes
    spanned: Notes  # large holdings that were suspended, and took the book's dates with them
    proxies: dict[str, Stretch]  # the newest proxy of each filled holding

    @classmethod
    def of(
        cls, market: Market, weights: Floats, date_indexes: Integers, frequency: str, end: int
    ) -> Self:
        found, shares = cls({}, {}, {}, {}), gross_shares(weights)
        for row in np.flatnonzero(weights).tolist():
            symbol, start = market.symbols[row], market.starts[row]
            own = date_indexes[date_indexes >= start]
            if date_indexes.size - own.size > _LONGEST_HOLIDAY:
                history = market.filled(row, end)
                found.filled[symbol] = (
                    shares[row],
                    describe_fill(history, market.dates[int(date_indexes[0])]),
                )
                if history.stretches:
                    found.proxies[symbol] = history.stretches[0]
            if gap := _describe_gaps(market, row, own):
                found.carried[symbol] = shares[row], gap
        for step in np.flatnonzero(np.diff(market.dates[date_indexes]) > allowed_gap(frequency)):
            first, last = date_indexes[step], date_indexes[step + 1]
            counts = market.has_price[:, first + 1 : last].sum(axis=1)
            lacks = counts[shares > 0.0].max() - counts > _LONGEST_HOLIDAY
            for row in np.flatnonzero(lacks & (shares >= LARGE_SHARE) & (market.starts <= first)):
                span = f"from {market.dates[first]} to {market.dates[last]}"
                found.spanned[market.symbols[row]] = shares[row], span
        return found

    @property
    def caveats(self) -> Caveats:
        notes = {
            OfData.FILLED: self.filled,
            OfData.CARRIED: self.carried,
            OfData.SPANNED: self.spanned,
        }
        return tuple(each for code in notes for each in name_holdings(code, notes[code]))


def total_share(notes: Notes) -> float:
    """The share of gross value that the noted holdings make up."""
    return float(sum(share for share, _ in notes.values()))


def name_holdings(code: OfData, notes: Notes, **values: object) -> Caveats:
    """A warning that gives their share of the book and names the largest."""
    if not notes:
        return ()
    largest = sorted(notes, key=lambda symbol: -notes[symbol][0])[:_MOST_NAMED]
    named = ", ".join(
        f"{symbol} ({_percent(notes[symbol][0]) + '; ' if len(notes) > 1 else ''}"
        f"{notes[symbol][1]})"
        for symbol in largest
    )
    rest = f" and {len(notes) - len(largest)} more" if len(notes) > len(largest) else ""
    return (code(None, share=_percent(total_share(notes)), holdings=named + rest, **values),)


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if 1e-6 < share < 0.01 else f"{share:.1%}"


def describe_fill(history: Filled, start: np.datetime64) -> str:
    """Where a holding's prices since `start` come from."""
    if not (used := [each for each in history.stretches if each.until > start]):
        return f"unchanged until {history.prices.dates[0]}, as no series reaches back"
    sources = ", before that ".join(f"{each.proxy} with beta {each.beta:.2f}" for each in used)
    is_new = np.sum(history.prices.dates > used[0].until) < FEWEST_RETURNS
    return f"until {used[0].until} from {sources}{', too new to measure' if is_new else ''}"


def _describe_gaps(market: Market, row: int, date_indexes: Integers) -> str | None:
    is_priced = market.has_price[row, date_indexes]
    if is_priced.all():
        return None
    if not is_priced[-1]:
        last = np.flatnonzero(market.has_price[row, : date_indexes[-1]])[-1]
        return f"since {market.dates[last]}"
    priced = np.append(-1, np.flatnonzero(is_priced))
    longest = int(np.diff(priced).argmax())
    if 1.0 - is_priced.mean() > _MOST_HOLIDAYS or np.diff(priced)[longest] > _LONGEST_HOLIDAY + 1:
        first, last = market.dates[date_indexes[[priced[longest] + 1, priced[longest + 1] - 1]]]
        return f"on {np.sum(~is_priced)} dates, longest from {first} to {last}"
    return None


def lost_dates_warnings(
    market: Market, weights: Floats, date_indexes: Integers, frequency: str
) -> Caveats:
    """Warnings where large holdings have cost the book its latest dates, or many of the others."""
    first, last = market.dates[date_indexes[[0, -1]]]
    shares = gross_shares(weights)
    held = {market.symbols[row]: shares[row] for row in np.flatnonzero(weights)}
    dates = {symbol: market.series[symbol].dates for symbol in held}
    large = [symbol for symbol in held if held[symbol] >= LARGE_SHARE]
    warnings = []
    if max(each[-1] for each in dates.values()) - last > allowed_gap(frequency):
        stalest = min(large or held, key=lambda symbol: dates[symbol][-1])
        warnings.append(OfData.ENDS_EARLY(stalest, last=last, share=_percent(held[stalest])))
    spans = [each[(each >= first) & (each <= last)] for each in map(dates.__getitem__, large)]
    whole = [span for span in spans if span.size and span[0] - first <= allowed_gap(frequency)]
    fewest = min((period_ends(span, frequency).size for span in whole), default=date_indexes.size)
    if (skipped := 1.0 - date_indexes.size / fewest) > _MOST_HOLIDAYS:
        warnings.append(OfData.FEW_COMMON_DATES(share=skipped, frequency=frequency))
    return tuple(warnings)


def short_history_warning(
    market: Market,
    weights: Floats,
    first: int,
    frequency: str,
    loaded_from: Mapping[str, np.datetime64],
) -> Caveats:
    """A warning where most of the book is so young that older prices of the rest go unused.

    `loaded_from` has each symbol's first date before conversion.
    """
    shares, start = gross_shares(weights), market.dates[first]
    held = {market.symbols[row]: row for row in np.flatnonzero(weights)}
    limit = start - allowed_gap(frequency)
    if all(loaded_from[symbol] >= limit for symbol in held):
        return ()
    young = {
        symbol: (shares[row], f"{'rate' if loaded_from[symbol] < own else 'price'} from {own}")
        for symbol, row in held.items()
        if (own := market.dates[market.starts[row]]) >= limit
    }
    return name_holdings(OfData.SHORT_HISTORY, young, start=start)


def late_sale_warning(market: Market, holdings: Holdings, frequency: str) -> Caveats:
    """A warning of a symbol that was sold long after its prices end, as after a delisting."""
    for symbol, quantities in zip(holdings.symbols, holdings.quantities, strict=True):
        if quantities[-1]:
            continue
        last, sold = (
            market.series[symbol].dates[-1],
            holdings.dates[quantities.nonzero()[0][-1] + 1],
        )
        if min(sold, market.dates[-1]) > last + allowed_gap(frequency):
            return (OfData.LATE_SALE(symbol, sold=sold, last=last),)
    return ()


def late_holdings_warning(market: Market, holdings: Holdings, frequency: str) -> Caveats:
    """A warning where prices are out of date, or a mistyped date has made a book the latest."""
    if holdings.dates[-1] <= market.dates[-1] + allowed_gap(frequency):
        return ()
    return (OfData.LATE_HOLDINGS(date=holdings.dates[-1], last=market.dates[-1]),)


def loaded_as_returns_warning(holdings: Holdings, indexes: Collection[str]) -> Caveats:
    """A warning of quantities of series that were loaded as returns, and so have no true price."""
    if not (held := [symbol for symbol in holdings.symbols if symbol in indexes]):
        return ()
    others = f", with {len(held) - 1} more" if held[1:] else ""
    return (OfData.LOADED_AS_RETURNS(held[0], others=others),)


def why_no_dates(market: Market, weights: Floats) -> str:
    dates = {
        market.symbols[row]: market.series[market.symbols[row]].dates
        for row in weights.nonzero()[0]
    }
    first_to_end = min(dates, key=lambda symbol: dates[symbol][-1])
    last_to_start = max(dates, key=lambda symbol: dates[symbol][0])
    end, start = dates[first_to_end][-1], dates[last_to_start][0]
    cause = f": {first_to_end} ends on {end} and {last_to_start} starts on {start}"
    return f"Its symbols have no two common dates{cause if end <= start else ''}."


def lag_warning(held: Positions, window: Integers, end: int) -> Caveats:
    rows, market = np.flatnonzero(held.weights), held.market
    profits = unit_profits(held, rows, market.window(window, end)) * unit_weights(held, rows)
    if (lag := hidden_by_lags(profits)) is None or abs(lag.factor - 1.0) <= _NOTABLE_LAG:
        return ()
    names = [*(market.symbols[row] for row in rows), *(each.name for each in held.contracts)]
    size = {"change": abs(lag.factor - 1.0), "direction": "higher" if lag.factor > 1 else "lower"}
    return (OfData.LAGGED(names[lag.follower], leader=names[lag.leader], **size),)
