"""A book's quantities on each date that it lists, and its latest value."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Dates, Floats, Integers
from ..caveats import Caveats, OfData
from ..outcomes import FitError
from .currencies import CASH
from .panel import sum_in_order


@dataclass(frozen=True)
class Holdings:
    """Each date lists the whole book, as held from that day's close."""

    dates: Dates
    symbols: list[str]
    quantities: Floats  # a row for each symbol, a column for each date
    cash: Floats  # in the book's currency
    caveats: Caveats  # of the latest date that leaves out a symbol
    last_date_omits: bool

    @classmethod
    def from_lines(
        cls, names: Sequence[str], dates: Dates, named: Integers, quantities: Floats
    ) -> Self:
        """Each line has a date, the place of its symbol in `names`, and a quantity."""
        days, columns = np.unique(dates, return_inverse=True)
        symbols, rows = np.unique(np.array(names, dtype=object), return_inverse=True)
        cells, shape = rows[named] * days.size + columns, (symbols.size, days.size)
        held = np.bincount(cells, quantities, shape[0] * shape[1]).astype(float).reshape(shape)
        is_listed = np.bincount(cells, minlength=held.size).reshape(shape) > 0
        caveats, is_omitted = (), ~is_listed[:, 1:] & (held[:, :-1] != 0)
        if (omitting := np.flatnonzero(is_omitted.any(axis=0))).size:
            first, *others = symbols[is_omitted[:, omitting[-1]]]
            more = f", with {len(others)} more" if others else ""
            caveats = (OfData.NOT_LISTED(first, date=days[omitting[-1] + 1], others=more),)
        is_asset = (symbols != CASH) & held.any(axis=1)
        cash = held[symbols == CASH].sum(axis=0)
        last_date_omits = bool(is_omitted[:, -1:].any())
        return cls(days, symbols[is_asset].tolist(), held[is_asset], cash, caveats, last_date_omits)

    def quantities_of(self, symbols: Sequence[str]) -> Floats:
        """A row for each of these symbols, which include all that are ever held."""
        rows = {symbol: row for row, symbol in enumerate(symbols)}
        quantities = np.zeros((len(symbols), self.dates.size))
        quantities[[rows[symbol] for symbol in self.symbols]] = self.quantities
        return quantities

    def latest_weights(self, symbols: Sequence[str], prices: Floats) -> tuple[Floats, float]:
        """The weights of the last date's book, and its net value, at these prices."""
        amounts = self.quantities_of(symbols)[:, -1] * prices
        net_value = float(sum_in_order(amounts) + self.cash[-1])
        if net_value <= 0.0:
            cause = worthless(net_value, "at the last prices") if amounts.any() else self.empty
            raise FitError("infeasible", cause)
        return amounts / net_value, net_value

    @property
    def empty(self) -> str:
        return f"It holds no symbol since {self.dates[-1]}."


def worthless(net_value: float, when: str) -> str:
    return (
        f"Its net value {when} is {net_value:,.2f}, and a return needs one above zero. "
        f"List the book's capital as the symbol {CASH}."
    )
