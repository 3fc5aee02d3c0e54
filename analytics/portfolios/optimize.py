"""Optimal weights that sum to 1: in closed form where the bounds allow, else by skfolio."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Floats
from ..outcomes import FitError
from .elliptical import Elliptical

_SLACK = 1e-9
# Stands in for a missing bound. A weight that comes near it has no optimum.
_FAR = 1e3


@dataclass(frozen=True)
class Bounds:
    """By symbol; infinite where there is none."""

    low: Floats
    high: Floats

    def require_feasible(self, symbols: Sequence[str]) -> None:
        if (crossed := self.low > self.high).any():
            cause = f"min_weight is above max_weight for {symbols[int(crossed.argmax())]}"
        elif self.low.sum() > 1.0 + _SLACK:
            cause = f"they must sum to 1, and min_weight sums to {self.low.sum():g}"
        elif self.high.sum() < 1.0 - _SLACK:
            cause = f"they must sum to 1, and max_weight sums to {self.high.sum():g}"
        else:
            return
        raise FitError("infeasible", f"No weights can meet the bounds: {cause}.")

    def admit(self, weights: Floats) -> bool:
        return bool(((self.low <= weights) & (weights <= self.high)).all())

    @property
    def are_open(self) -> bool:
        return bool(np.isinf(self.low).all() and np.isinf(self.high).all())

    @property
    def finite(self) -> tuple[Floats, Floats]:
        return np.maximum(self.low, -_FAR), np.minimum(self.high, _FAR)

    def highest(self, means: Floats) -> float:
        """The highest mean of any weights within the bounds: fill the best symbols first."""
        low, high = self.finite
        order = np.argsort(-means)
        filled = np.minimum(np.cumsum((high - low)[order]), 1.0 - low.sum())
        return float(means @ low + means[order] @ np.diff(filled, prepend=0.0))


def min_variance(fit: Elliptical, bounds: Bounds) -> Floats:
    direction = np.linalg.solve(fit.scale, np.ones(fit.location.size))
    weights = direction / direction.sum()
    if bounds.admit(weights):
        return weights
    from .solver import lowest_variance

    return _within(bounds, partial(lowest_variance, fit.scale))


def tangency(fit: Elliptical, bounds: Bounds, risk_free: float) -> Floats:
    """The highest excess return for its scale. `risk_free` is one period's rate."""
    excess = fit.location - risk_free
    direction = np.linalg.solve(fit.scale, excess)
    if direction.sum() > 0.0 and bounds.admit(weights := direction / direction.sum()):
        return weights
    if bounds.are_open:
        named, best = "The minimum-variance return", min_variance(fit, bounds) @ fit.location
    elif bounds.highest(excess) <= 0.0:
        named, best = "The highest return within the bounds", bounds.highest(fit.location)
    else:
        from .solver import highest_ratio

        return _within(bounds, partial(highest_ratio, excess, fit.scale))
    raise FitError(
        "no_tangency",
        f"{named}, {best:.4%} a period, is not above the risk-free rate, {risk_free:.4%}, so "
        "there is no tangency portfolio.",
    )


def min_es(simple_returns: Floats, bounds: Bounds, confidence: float) -> Floats:
    """The lowest mean of the worst 1 - confidence of the past simple losses."""
    from .solver import lowest_shortfall

    return _within(bounds, partial(lowest_shortfall, simple_returns, confidence))


def _within(bounds: Bounds, solve: Callable[[Floats, Floats], Floats]) -> Floats:
    low, high = bounds.finite
    for only_choice in (low, high):
        if abs(only_choice.sum() - 1.0) <= _SLACK:
            return only_choice
    solved = solve(low, high) if low.size > 1 else np.ones(1)
    if np.abs(solved).max() > 0.5 * _FAR:
        raise FitError(
            "infeasible",
            "There is no optimum: ever larger weights do better. Set min_weight or max_weight.",
        )
    return _onto_bounds(solved, low, high)


def _onto_bounds(weights: Floats, low: Floats, high: Floats) -> Floats:
    """The solver stops just short of a bound: make a weight of 2e-9 the 0 that it stands for."""
    near = 1e-6
    weights = np.where(weights < low + near, low, np.where(weights > high - near, high, weights))
    room = np.minimum(weights - low, high - weights)
    if room.any():
        weights[room.argmax()] += 1.0 - weights.sum()
    return weights
