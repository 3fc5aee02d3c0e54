"""Historical simulation: the sample's own quantiles."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..arrays import Floats, Integers, Values
from ..forecasting.windows import Forecasts, Windows
from ..numerics.compiled import compiled
from ..numerics.sorted_window import first_windows, slide, value_at
from .base import Model
from .sample import Options, Sample
from .tail_losses import TailLosses


@dataclass(frozen=True, kw_only=True)
class Historical(Model):
    """VaR is the sample quantile. ES is the mean of the losses ranked above it, else VaR."""

    name = "historical"
    min_sample = 20
    family = "historical"
    horizon_method = "overlapping_sums"

    ascending: Floats = field(repr=False)
    quantile_rule: str = "linear"

    @classmethod
    def estimate(cls, sample: Sample, options: Options) -> Self:
        return cls(
            n=sample.losses.size, ascending=sample.ascending, quantile_rule=options.quantile_rule
        )

    def _position(self, confidence: Values) -> Values:
        is_hazen = self.quantile_rule == "hazen"
        return self.n * confidence - 0.5 if is_hazen else (self.n - 1) * confidence

    def tail_count(self, confidence: float) -> int:
        """How many of the largest losses ES averages."""
        return count_above(self.n, float(self._position(confidence)))

    def quantile(self, confidence: Values) -> Values:
        return self._at_each(value_at, confidence)

    def cdf(self, loss: Values) -> Values:
        return np.searchsorted(self.ascending, loss, side="right") / self.n

    def tail_mean(self, confidence: Values) -> Values:
        return self._at_each(mean_above, confidence)

    def _at_each(self, figure: Callable[[Floats, float], float], confidence: Values) -> Values:
        if not (positions := np.asarray(self._position(confidence), float)).ndim:
            return figure(self.ascending, float(positions))
        figures = [figure(self.ascending, position) for position in positions.ravel().tolist()]
        return np.array(figures).reshape(positions.shape)

    @property
    def has_light_tail(self) -> bool:
        return True

    def closed_form(self) -> dict[str, Values]:
        return {"is_hazen": self.quantile_rule == "hazen"}

    def tail_losses(self, confidences: Floats) -> list[TailLosses]:
        # With no loss above it, VaR is the worst.
        counts = (max(self.tail_count(confidence), 1) for confidence in confidences)
        return [TailLosses.equally_likely(self.ascending[-count:]) for count in counts]

    @classmethod
    def forecast(cls, windows: Windows) -> Forecasts:
        forecasts = Forecasts.blank(windows, 0)
        span = windows.losses, windows.starts, windows.ends
        figures = forecasts.value_at_risk, forecasts.expected_shortfall
        _roll(*span, first_windows(*span), windows.confidences, *figures)
        forecasts.pit[:] = windows.empirical_pit
        return forecasts


@compiled
def count_above(size: int, position: float) -> int:
    """How many ranks lie above a position counted from 0, rounded as `value_at` rounds it."""
    return size - 1 - math.floor(min(max(position, 0.0), size - 1.0) + 1e-9)


@compiled
def mean_above(ascending: Floats, position: float) -> float:
    """The mean of the values ranked above a position, or the value there if there are none.

    Going by rank lets values tied with VaR fill the tail, which would otherwise be too short.
    """
    level = value_at(ascending, position)
    beyond = ascending[ascending.size - count_above(ascending.size, position) :]
    total_excess = 0.0
    for i in range(beyond.size):
        total_excess += beyond[i] - level
    return level + total_excess / max(beyond.size, 1)


@compiled
def _roll(
    losses: Floats,
    starts: Integers,
    ends: Integers,
    buffer: Floats,
    confidences: Floats,
    value_at_risk: Floats,
    expected_shortfall: Floats,
) -> None:
    for day in range(ends.size):
        ascending = slide(buffer, losses, starts, ends, day)
        for level in range(confidences.size):
            position = (ascending.size - 1) * confidences[level]
            value_at_risk[day, level] = value_at(ascending, position)
            expected_shortfall[day, level] = mean_above(ascending, position)
