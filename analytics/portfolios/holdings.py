"""A book of dated holdings: its time-weighted value, and its latest weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Dates, Floats, Values
from ..outcomes import FitError
from .panel import Prices, compound

CASH = "$CASH"
_SLACK = np.timedelta64(7, "D")  # beyond the usual gap between a symbol's prices


@dataclass(frozen=True)
class Holdings:
    """Each date lists the whole book, as held from that day's close."""

    dates: Dates
    symbols: list[str]
    quantities: Floats  # a row for each date, a column for each symbol
    cash: Floats
    warning: str | None

    @classmethod
    def from_lines(cls, dates: Dates, symbols: Values, quantities: Floats) -> Self:
        days, rows = np.unique(dates, return_inverse=True)
        names, columns = np.unique(symbols, return_inverse=True)
        listed = np.full((days.size, names.size), np.nan)
        listed[rows, columns] = quantities
        held = np.nan_to_num(listed)
        warning = None
        if (dropped := np.argwhere(np.isnan(listed[1:]) & (held[:-1] != 0))).size:
            row, column = dropped[0]
            warning = (
                f"{names[column]} is not listed on {days[row + 1]}, so it counts as sold: each "
                "date lists the whole book. A quantity of 0 confirms a sale."
            )
        is_asset = (names != CASH) & held.any(axis=0)
        cash = held[:, names == CASH].sum(axis=1)
        return cls(days, names[is_asset].tolist(), held[:, is_asset], cash, warning)

    def latest_weights(self, prices: Mapping[str, Prices]) -> tuple[dict[str, float], float]:
        """The weights of the last date's book, and its net value, at each symbol's last price."""
        amounts = {
            symbol: float(quantity * prices[symbol].values[-1])
            for symbol, quantity in zip(self.symbols, self.quantities[-1], strict=True)
            if quantity
        }
        net_value = sum(amounts.values()) + float(self.cash[-1])
        if not amounts:
            raise FitError("infeasible", f"It holds no symbol since {self.dates[-1]}.")
        if net_value <= 0.0:
            raise FitError("infeasible", _worthless(net_value, "at the last prices"))
        return {symbol: amount / net_value for symbol, amount in amounts.items()}, net_value

    def doubt_late_sale(self, prices: Mapping[str, Prices]) -> str | None:
        """A warning of a symbol that was sold long after its prices end, as after a delisting."""
        for symbol, quantities in zip(self.symbols, self.quantities.T, strict=True):
            if quantities[-1]:
                continue
            dates, sold = prices[symbol].dates, self.dates[np.flatnonzero(quantities)[-1] + 1]
            usual_gap = np.median(np.diff(dates)) if dates.size > 1 else 0
            if sold > dates[-1] + usual_gap + _SLACK:
                return (
                    f"{symbol} is held until {sold}, but its prices end on {dates[-1]}, so one "
                    "return of the book spans all that time."
                )
        return None

    def values(self, prices: Mapping[str, Prices]) -> Prices:
        """Each return is earned by what was held before it, so a trade is never a return.

        A trade on a day without a price is valued at the last one. The result keeps only the
        dates on which all that was held has a price of its own.
        """
        members = [prices[symbol] for symbol in self.symbols]
        dates = np.unique(np.concatenate([self.dates, *(each.dates for each in members)]))
        dates = dates[dates >= self.dates[0]]
        book = np.searchsorted(self.dates, dates, side="right") - 1
        held, cash = self.quantities[book], self.cash[book]
        marks = np.column_stack([each.at(dates) for each in members])
        if (unpriced := np.argwhere(np.isnan(marks) & (held != 0))).size:
            row, column = unpriced[0]
            raise FitError(
                "no_common_dates",
                f"{self.symbols[column]} is held on {dates[row]}, before its first price, so the "
                "book is not a series.",
            )
        marks = np.nan_to_num(marks)
        opening = (held * marks).sum(axis=1) + cash
        gains = (held[:-1] * np.diff(marks, axis=0)).sum(axis=1)
        is_invested = held[:-1].any(axis=1)
        is_solvent = opening[:-1] > 0.0
        returns = np.divide(gains, opening[:-1], out=np.zeros_like(gains), where=is_solvent)
        values = compound(dates, returns).values
        if (insolvent := np.flatnonzero(is_invested & ~is_solvent)).size:
            row = insolvent[0]
            raise FitError("wiped_out", _worthless(opening[row], f"on {dates[row]}"))
        is_priced = np.column_stack([np.isin(dates, each.dates) for each in members])
        is_kept = np.append(True, is_invested & (is_priced[1:] | (held[:-1] == 0)).all(axis=1))
        return Prices(dates[is_kept], values[is_kept])


def _worthless(net_value: float, when: str) -> str:
    return (
        f"Its net value {when} is {net_value:,.2f}, and a return needs one above zero. "
        f"List the book's capital as the symbol {CASH}."
    )
