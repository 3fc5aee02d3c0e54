"""Risk factors, scenarios of their moves, and the levels that those moves lead to."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Floats, Integers, Values


class RiskFactor(NamedTuple):
    """A price or exchange rate, which moves by a ratio, or a level, which moves by a difference."""

    name: str
    is_ratio: bool = True


class Levels(NamedTuple):
    """The past of a factor that moves by differences."""

    dates: Dates
    values: Floats
    # Its differences are the past moves. Unlike the values, it does not jump after a gap.
    path: Floats
    # A running sum of draws, which a forecast adds to the moves for what the series cannot show.
    noise: Floats

    @classmethod
    def of(cls, dates: Dates, values: Floats) -> "Levels":
        return cls(dates, values, values, np.zeros(dates.size))


class Scenarios:
    """Each factor's move in each scenario: a simple return, or a difference.

    `added_volatility` is added to the volatility of every option that has such a factor.
    """

    def __init__(
        self,
        count: int,
        move: Callable[[RiskFactor], Floats],
        added_volatility: Mapping[RiskFactor, Values] | None = None,
    ) -> None:
        self.count, self.move = count, cache(move)
        self.added_volatility = added_volatility or {}

    @classmethod
    def of(cls, count: int, moves: Mapping[RiskFactor, Floats]) -> "Scenarios":
        """Any other factor stands still."""
        return cls(count, lambda factor: moves.get(factor, np.zeros(count)))

    def weighted_returns(self, symbols: Iterable[str], weights: Floats) -> Floats:
        total = np.zeros(self.count)
        for symbol, weight in zip(symbols, weights.tolist(), strict=True):
            if weight:
                total += weight * self.move(RiskFactor(symbol))
        return total

    def repeated(self, times: Values, rows: Integers | None = None) -> "Scenarios":
        """These scenarios, or some, with each move made so many times over."""
        chosen = np.arange(self.count) if rows is None else rows

        def move(factor: RiskFactor) -> Floats:
            moves = self.move(factor)[chosen]
            return np.expm1(times * np.log1p(moves)) if factor.is_ratio else times * moves

        return Scenarios(chosen.size, move)

    def then_no_move(self) -> "Scenarios":
        """With one more scenario, in which nothing moves."""
        return Scenarios(self.count + 1, lambda factor: np.append(self.move(factor), 0.0))

    def without(self, factors: frozenset[RiskFactor]) -> "Scenarios":
        """With these factors standing still."""
        return Scenarios(self.count, lambda factor: self.move(factor) * (factor not in factors))


@dataclass(frozen=True)
class MarketState:
    """The factors' levels in each scenario, from those that they start at."""

    start: Callable[[RiskFactor], Values]
    scenarios: Scenarios
    _known: dict[object, Floats] = field(default_factory=dict)

    def level(self, factor: RiskFactor) -> Floats:
        if factor not in self._known:
            start, move = self.start(factor), self.scenarios.move(factor)
            self._known[factor] = start * (1.0 + move) if factor.is_ratio else start + move
        return self._known[factor]

    def levels(self, factors: tuple[RiskFactor, ...]) -> Floats:
        """A row for each factor."""
        if factors not in self._known:
            self._known[factors] = np.array([self.level(factor) for factor in factors])
        return self._known[factors]
