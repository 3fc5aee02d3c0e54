"""What a model is fitted to, and the choices that steer the fit."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Literal, Self, TypeVar

import numpy as np

from ..arrays import Dates, Floats
from ..signals import NO_SIGNALS, Signals

Shared = TypeVar("Shared")
ThresholdRule = float | Mapping[str, float] | Literal["auto"]

# Returns within this relative distance count as equal: only price rounding separates them.
CONSTANT_TOLERANCE = 1e-9
HIGHEST_JUMP_RATE = 0.5


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `fit`. Each model reads those that concern it."""

    quantile_rule: Literal["linear", "hazen"] = "linear"
    threshold: ThresholdRule | None = None
    power_law_threshold: ThresholdRule | None = None
    block_size: int | None = None
    hill_range: Sequence[int] | None = None
    kernel: Literal["gaussian", "box", "triangular"] = "gaussian"
    bandwidth: float | None = None
    mixture: Literal["likelihood", "moments"] = "likelihood"
    jump_rate: float | None = None
    regression_k: int | None = None
    anchor_confidence: float = 0.9

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise ValueError(f"{name} is one of {choices}, not {getattr(self, name)!r}.")
        size = self.block_size
        if size is not None and (not isinstance(size, Integral) or size < 1):
            raise ValueError(f"block_size is a whole number from 1, not {size!r}.")
        for rule in (self.threshold, self.power_law_threshold):
            if rule is not None:
                parse_threshold(rule)
        if self.bandwidth is not None and not (_is_number(self.bandwidth) and self.bandwidth > 0):
            raise ValueError(f"bandwidth is a positive number, not {self.bandwidth!r}.")
        rate, k, anchor = self.jump_rate, self.regression_k, self.anchor_confidence
        if rate is not None and not (_is_number(rate) and 0.0 < rate <= HIGHEST_JUMP_RATE):
            raise ValueError(
                f"jump_rate is the chance of a jump in one period, above 0 and at most "
                f"{HIGHEST_JUMP_RATE}; not {rate!r}."
            )
        if k is not None and (not isinstance(k, Integral) or k < 3):
            raise ValueError(f"regression_k is a whole number from 3, not {k!r}.")
        if not (_is_number(anchor) and 0.0 < anchor < 1.0):
            raise ValueError(f"anchor_confidence is a number between 0 and 1, not {anchor!r}.")
        match self.hill_range:
            case None:
                pass
            case [Integral() as low, Integral() as high] if 2 <= int(low) <= int(high):
                pass
            case other:
                raise ValueError(f"hill_range is two ranks from 2, the lower first; not {other!r}.")


_CHOICES = {
    "quantile_rule": ("linear", "hazen"),
    "kernel": ("gaussian", "box", "triangular"),
    "mixture": ("likelihood", "moments"),
}


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def parse_threshold(rule: Any) -> tuple[str, float]:
    """The rule's name and its number."""
    match list(rule.items()) if isinstance(rule, Mapping) else [("loss", rule)]:
        case [("loss", "auto")]:
            return "auto", math.nan
        case [("quantile", level)] if _is_number(level) and 0.0 < level < 1.0:
            return "quantile", float(level)
        case [("mad", multiple)] if _is_number(multiple) and multiple > 0.0:
            return "mad", float(multiple)
        case [("loss", loss)] if _is_number(loss):
            return "loss", float(loss)
    raise ValueError(
        "A threshold is a loss, 'auto', {'quantile': between 0 and 1}, {'mad': above 0} or "
        f"{{'loss': a number}}; not {rule!r}."
    )


@dataclass(frozen=True)
class Exceedances:
    """A threshold, and by how much each loss above it exceeds it."""

    threshold: float
    excesses: Floats


@dataclass(frozen=True)
class Blocks:
    """The largest loss of each block, and the mean number of losses in a block."""

    maxima: Floats
    mean_size: float


@dataclass(frozen=True)
class Sample:
    """The losses that a model is fitted to, oldest first.

    The warehouse supplies the exceedances and blocks that SQL has derived. Without them, a model
    derives its own.
    """

    losses: Floats
    dates: Dates | None = None
    exceedances: Exceedances | None = None
    blocks: Blocks | None = None
    ranges: Floats | None = None  # beside each loss, its period's true range; NaN without a bar
    signals: Signals = NO_SIGNALS
    _shared: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def shared(self, compute: Callable[[Self], Shared]) -> Shared:
        """Compute once what several models need, such as a volatility fit."""
        if compute not in self._shared:
            self._shared[compute] = compute(self)
        return self._shared[compute]

    @cached_property
    def ascending(self) -> Floats:
        return np.sort(self.losses)

    @cached_property
    def is_constant(self) -> bool:
        low, high = self.ascending[0], self.ascending[-1]
        return bool(high - low <= CONSTANT_TOLERANCE * max(abs(low), abs(high)))

    def above(self, threshold: float) -> Floats:
        """The losses strictly above, in ascending order."""
        return self.ascending[self.ascending.searchsorted(threshold, side="right") :]

    @cached_property
    def most_tied(self) -> int:
        """How often the commonest loss occurs."""
        changes = np.flatnonzero(self.ascending[1:] != self.ascending[:-1])
        return int(np.diff(np.concatenate(([-1], changes, [self.losses.size - 1]))).max())
