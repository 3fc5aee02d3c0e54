"""Risk factors, scenarios of their moves, and the levels that those moves lead to."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Floats, Integers, Values
from ..numerics.kernels.rescaling import volatility_now_over_then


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
        return self._changed(chosen.size, lambda moves: times * moves[chosen])

    def at_todays_volatility(self) -> "Scenarios":
        """For the moves of successive periods, each factor on its own."""
        return self._changed(self.count, lambda moves: moves * volatility_now_over_then(moves))

    def part_way(self, share: float, length: int) -> "Scenarios":
        """The moves by the time that this share of a scenario has passed, as for a contract that
        ends within it. A scenario spans `length` successive ones at most.
        """
        return self.repeated(math.sqrt(share))

    def then_no_move(self) -> "Scenarios":
        """For the moves of successive periods: with one more scenario, in which nothing moves."""
        return _ThenNoMove(self)

    def _changed(self, count: int, change: Callable[[Floats], Floats]) -> "Scenarios":
        """A ratio changes in its logarithm."""

        def move(factor: RiskFactor) -> Floats:
            moves = self.move(factor)
            return np.expm1(change(np.log1p(moves))) if factor.is_ratio else change(moves)

        return Scenarios(count, move)

    def without(self, factors: frozenset[RiskFactor]) -> "Scenarios":
        """With these factors standing still."""
        return Scenarios(self.count, lambda factor: self.move(factor) * (factor not in factors))


class _ThenNoMove(Scenarios):
    def __init__(self, past: Scenarios) -> None:
        super().__init__(past.count + 1, lambda factor: np.append(past.move(factor), 0.0))
        self._past = past

    def part_way(self, share: float, length: int) -> Scenarios:
        """A Brownian bridge, with an earlier scenario's move as its noise. So what the contract
        hedged is left with the right share of the variance.
        """
        noise = math.sqrt(share * (1.0 - share))
        bridged = self._past._changed(
            self._past.count, lambda moves: share * moves + noise * np.roll(moves, length)
        )
        return _ThenNoMove(bridged)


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
