"""Historical simulation: the sample's own quantiles."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..arrays import Floats, Integers, Values
from ..forecasting.windows import Forecasts, Windows
from ..numerics.compiled import compiled
from ..numerics.sorted_window import count_up_to, first_window, slide, value_at
from .base import Model
from .sample import Options, Sample


@dataclass(frozen=True, kw_only=True)
class Historical(Model):
    """VaR is the sample quantile. ES is the mean of the losses above it, or VaR if none is."""

    name = "historical"
    min_sample = 20
    horizon_method = "overlapping_sums"

    ascending: Floats = field(repr=False)
    quantile_rule: str = "linear"

    @classmethod
    def estimate(cls, sample: Sample, options: Options) -> Self:
        return cls(
            n=sample.losses.size, ascending=sample.ascending, quantile_rule=options.quantile_rule
        )

    def quantile(self, confidence: Values) -> Values:
        is_hazen = self.quantile_rule == "hazen"
        position = self.n * confidence - 0.5 if is_hazen else (self.n - 1) * confidence
        if np.ndim(position) == 0:
            return value_at(self.ascending, float(position))
        return np.vectorize(lambda place: value_at(self.ascending, place), otypes=[float])(position)

    def cdf(self, loss: Values) -> Values:
        return np.searchsorted(self.ascending, loss, side="right") / self.n

    def tail_mean(self, confidence: Values) -> Values:
        above = np.vectorize(lambda level: mean_above(self.ascending, level), otypes=[float])
        return above(self.quantile(confidence))[()]

    @classmethod
    def forecast(cls, windows: Windows) -> Forecasts:
        forecasts = Forecasts.blank(windows, 0)
        span = windows.losses, windows.starts, windows.ends
        figures = forecasts.value_at_risk, forecasts.expected_shortfall
        _roll(*span, first_window(*span), windows.confidences, *figures)
        forecasts.pit[:] = windows.empirical_pit
        return forecasts


@compiled
def mean_above(ascending: Floats, level: float) -> float:
    """The mean of the values strictly above `level`, or `level` itself if there are none."""
    beyond = ascending[count_up_to(ascending, level) :]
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
            quantile = value_at(ascending, (ascending.size - 1) * confidences[level])
            value_at_risk[day, level] = quantile
            expected_shortfall[day, level] = mean_above(ascending, quantile)
