"""What a model is fitted to, and the choices that steer the fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any, Literal, Self, TypeVar

import numpy as np

from .arrays import Dates, Floats

Shared = TypeVar("Shared")
ThresholdRule = float | Mapping[str, float]

# Returns this close together, for their size, differ by the rounding of prices alone.
CONSTANT_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `fit`. Each model reads those that concern it."""

    quantile_rule: Literal["linear", "hazen"] = "linear"
    threshold: ThresholdRule | None = None
    block_size: int = 21

    def __post_init__(self) -> None:
        if self.quantile_rule not in ("linear", "hazen"):
            raise ValueError(f"quantile_rule is 'linear' or 'hazen', not {self.quantile_rule!r}.")
        if not isinstance(self.block_size, Integral) or self.block_size < 1:
            raise ValueError(f"block_size is a whole number from 1, not {self.block_size!r}.")


@dataclass(frozen=True)
class Exceedances:
    threshold: float
    excesses: Floats


@dataclass(frozen=True)
class Blocks:
    maxima: Floats
    mean_size: float


@dataclass(frozen=True)
class Sample:
    """Losses, oldest first. The warehouse supplies the parts that SQL has already derived."""

    losses: Floats
    dates: Dates | None = None
    exceedances: Exceedances | None = None
    blocks: Blocks | None = None
    _shared: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def shared(self, compute: Callable[[Self], Shared]) -> Shared:
        """Compute once what several models need, such as a volatility fit."""
        if compute not in self._shared:
            self._shared[compute] = compute(self)
        return self._shared[compute]

    @cached_property
    def ascending(self) -> Floats:
        return np.sort(self.losses)

    @property
    def is_constant(self) -> bool:
        low, high = self.ascending[[0, -1]]
        return bool(high - low <= CONSTANT_TOLERANCE * max(abs(low), abs(high)))
