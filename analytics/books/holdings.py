"""A book's quantities on each date that it lists."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Dates, Floats, Integers
from ..caveats import Caveats, OfData
from ..market.currencies import CASH


@dataclass(frozen=True)
class Holdings:
    """Each date lists the whole book, as held from that day's close."""

    dates: Dates
    symbols: list[str]
    quantities: Floats  # a row for each symbol, a column for each date
    cash: Floats  # in the book's currency
    caveats: Caveats  # of the latest date that leaves out a symbol
    last_date_omits: bool
    contracts: Mapping[str, Floats]  # the quantities of each, by name

    @classmethod
    def from_lines(
        cls,
        names: Sequence[str],
        dates: Dates,
        named: Integers,
        quantities: Floats,
        expiries: Mapping[str, np.datetime64] | None = None,
    ) -> Self:
        """Each line has a date, the index of its symbol in `names`, and a quantity.

        The names in `expiries` are contracts, which need no line to say that they have expired.
        """
        expiries = expiries or {}
        days, columns = np.unique(dates, return_inverse=True)
        symbols, rows = np.unique(np.array(names, dtype=object), return_inverse=True)
        cells, shape = rows[named] * days.size + columns, (symbols.size, days.size)
        held = np.bincount(cells, quantities, shape[0] * shape[1]).astype(float).reshape(shape)
        is_listed = np.bincount(cells, minlength=held.size).reshape(shape) > 0
        caveats, is_omitted = (), ~is_listed[:, 1:] & (held[:, :-1] != 0)
        ends = np.array([expiries.get(symbol, "NaT") for symbol in symbols], "datetime64[D]")
        is_omitted &= ~(ends[:, None] <= days[1:])
        if (omitting := np.flatnonzero(is_omitted.any(axis=0))).size:
            first, *others = symbols[is_omitted[:, omitting[-1]]]
            more = f", with {len(others)} more" if others else ""
            caveats = (OfData.NOT_LISTED(first, date=days[omitting[-1] + 1], others=more),)
        contracts = {name: row for name, row in zip(symbols, held, strict=True) if name in expiries}
        is_asset = held.any(axis=1) & np.array([s != CASH and s not in expiries for s in symbols])
        cash, omits = held[symbols == CASH].sum(axis=0), bool(is_omitted[:, -1:].any())
        return cls(
            days, symbols[is_asset].tolist(), held[is_asset], cash, caveats, omits, contracts
        )

    def quantities_of(self, symbols: Sequence[str]) -> Floats:
        """A row for each of these symbols, which include all that are ever held."""
        rows = {symbol: row for row, symbol in enumerate(symbols)}
        quantities = np.zeros((len(symbols), self.dates.size))
        quantities[[rows[symbol] for symbol in self.symbols]] = self.quantities
        return quantities

    @property
    def empty(self) -> str:
        return f"It holds no symbol since {self.dates[-1]}."
