"""Amounts of money as the pages and the commands write them."""

import math
from dataclasses import dataclass
from typing import Self

from ..warehouse.duck import Row
from .formats import MISSING, is_absolute


@dataclass(frozen=True)
class Money:
    """Writes all the amounts of one series to the same decimals, so that they line up."""

    decimals: int
    currency: str

    @classmethod
    def of(cls, row: Row, typical: float | None = None) -> Self:
        """For a row with a position, a unit and a currency.

        The position in levels or profits is no sum of money, so a `typical` amount sets the digits.
        """
        # A VaR is some hundredths of the money held.
        scale = typical if is_absolute(row.get("unit")) else (row["position"] or 0.0) / 100
        magnitude = math.floor(math.log10(abs(scale))) if scale else 0
        decimals = 0 if magnitude >= 3 else 2 if magnitude >= 0 else 2 - magnitude
        return cls(decimals, row.get("currency") or "")

    def bare(self, amount: float | None, sign: str = "-") -> str:
        """Without the currency, for a table that names it once."""
        if amount is None or math.isnan(amount):
            return MISSING
        sign = sign if round(amount, self.decimals) else "-"
        return f"{amount:{sign}z,.{self.decimals}f}"

    def signed(self, change: float | None) -> str:
        return self.bare(change, "+")

    def __call__(self, amount: float | None) -> str:
        return MISSING if amount is None else f"{self.bare(amount)} {self.currency}".rstrip()

    def heading(self, name: str) -> str:
        """Of a column or an axis."""
        return f"{name} ({self.currency})" if self.currency else name

    @property
    def axis_format(self) -> str:
        return f",.{self.decimals}~f"
