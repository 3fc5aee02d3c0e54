"""What a book holds on one day, and the money that its fractions are of."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Values
from ..instruments.base import Instrument
from ..instruments.option import Option
from ..market.market import Market
from ..market.prices import sum_in_order

# A net value is too thin to take returns on at these shares of the gross value and of the
# derivatives' notional, together. It serves again only well above that, so as not to flicker.
_THIN_SHARES, _AMPLE_SHARES = (0.01, 0.2), (0.25, 0.3)


class Position(NamedTuple):
    """A quantity of a contract, as it is priced on one day."""

    name: str
    instrument: Instrument
    quantity: float
    mark: float
    price: float
    rate: float  # from its currency to the book's
    notional: float  # in points, like the price

    @property
    def point_value(self) -> float:
        """The book's money for each point of its price."""
        return self.quantity * self.instrument.point_value * self.rate

    @property
    def value(self) -> float:
        return 0.0 if self.instrument.is_margined else self.price * self.point_value

    @property
    def notional_amount(self) -> float:
        return self.notional * self.point_value


class Sizing(NamedTuple):
    """Of one day, or with an array of days in each field."""

    # The date of its contracts' quantities and prices. Extended back, a day has a later one.
    valued_on: Values = np.datetime64("NaT", "D")
    position: Values = 1.0  # the money that weights and returns are fractions of
    is_of_gross: Values = False  # whether that is the gross value, for want of a net value

    def of_days(self, days: Values) -> "Sizing":
        return self._make(column[days] for column in self)


@dataclass(frozen=True)
class Positions:
    """Shares and foreign cash, as a weight for each of the market's symbols, and contracts."""

    market: Market
    weights: Floats
    contracts: tuple[Position, ...] = ()
    sizing: Sizing = field(default_factory=Sizing)

    @property
    def is_empty(self) -> bool:
        return not (self.contracts or self.weights.any())

    @property
    def has_options(self) -> bool:
        return any(isinstance(each.instrument, Option) for each in self.contracts)

    @property
    def day(self) -> int:
        """The day that its contracts are priced for: never one after the last price."""
        return int(min(self.sizing.valued_on, self.market.dates[-1]).astype(int))

    @cached_property
    def sizes(self) -> Floats:
        """How much rests on each symbol's price. They decide which dates are the book's."""
        sizes = np.abs(self.weights)
        for each in self.contracts:
            row = self.market.rows[each.instrument.underlying.name]
            sizes[row] += abs(each.notional_amount) / self.sizing.position
        return sizes

    @property
    def contract_rows(self) -> list[int]:
        """Those of the market whose prices its contracts need."""
        factors = {factor for each in self.contracts for factor in each.instrument.factors}
        return sorted(self.market.rows[factor.name] for factor in factors if factor.is_ratio)

    @property
    def notional(self) -> float:
        """Of the derivatives, long and short alike."""
        derivatives = (each for each in self.contracts if each.instrument.is_derivative)
        return sum(abs(each.notional_amount) for each in derivatives)

    @property
    def leverage(self) -> float:
        """Models are fitted to returns on this multiple of the position."""
        return 1.0 if self.sizing.is_of_gross else 1.0 + self.notional / self.sizing.position

    def sized(self, amounts: Floats, net_value: float) -> "Positions":
        """With these amounts of the symbols, and the position that follows from its net value."""
        gross = sum_in_order(np.abs(amounts)) + sum(abs(each.value) for each in self.contracts)
        figures = (np.array([each]) for each in (net_value, gross, self.notional))
        (position,), (is_of_gross,) = position_sizes(*figures, was_of_gross=self.sizing.is_of_gross)
        sizing = Sizing(self.sizing.valued_on, float(position), bool(is_of_gross))
        return replace(
            self, weights=amounts / (position if position > 0.0 else np.inf), sizing=sizing
        )


def position_sizes(
    net: Floats, gross: Floats, notional: Floats, *, was_of_gross: bool = False
) -> tuple[Floats, Flags]:
    """The position on successive days, and whether it is the gross value with the notional."""
    thin, ample = (a * gross + b * notional for a, b in (_THIN_SHARES, _AMPLE_SHARES))
    is_thin = np.append(was_of_gross, (net <= thin) & (thin > 0.0))
    is_decided = is_thin | np.append(True, net >= ample)
    is_of_gross = is_thin[np.maximum.accumulate(is_decided * np.arange(is_thin.size))][1:]
    return np.where(is_of_gross, gross + notional, net), is_of_gross
