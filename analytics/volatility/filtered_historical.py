"""Filtered historical simulation: past residuals at tomorrow's volatility."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from ..forecasting.windows import Windows
from ..models.historical import mean_above
from ..numerics.compiled import compiled
from ..numerics.sorted_window import count_up_to, value_at
from .base import ScaledDistributions, VolatilityModel
from .filters import gjr_filter


class EmpiricalDistributions(ScaledDistributions):
    """The rules of `historical`, applied to the residuals."""

    def var_and_es(self, confidences: Floats) -> tuple[Floats, Floats]:
        filtered = self.filtered
        starts, means = np.full((2, filtered.counts.size, confidences.size), np.nan)
        _read_figures(filtered.ascending, filtered.counts, confidences, starts, means)
        return filtered.to_losses(starts), filtered.to_losses(means)

    def cdf(self, losses: Floats) -> Floats:
        filtered = self.filtered
        return _mid_ranks(filtered.ascending, filtered.counts, filtered.to_residuals(losses))

    def equally_likely_losses(self) -> Floats:
        return self.filtered.to_losses(self.filtered.ascending)[0]


@dataclass(frozen=True, kw_only=True)
class FilteredHistorical(VolatilityModel):
    """GJR-GARCH(1,1) volatility; the residuals' own quantiles."""

    name = "filtered_historical"
    parameter_names = ("location", "volatility", "omega", "alpha", "gamma", "beta")
    free_parameters = 5

    @classmethod
    def fit_windows(cls, windows: Windows) -> EmpiricalDistributions:
        return EmpiricalDistributions(windows.shared(gjr_filter))


@compiled
def _read_figures(
    ascending: Floats, counts: Integers, levels: Floats, starts: Floats, means: Floats
) -> None:
    for day in range(counts.size):
        residuals = ascending[day, : counts[day]]
        for i in range(levels.size if residuals.size else 0):
            starts[day, i] = value_at(residuals, (residuals.size - 1) * levels[i])
            means[day, i] = mean_above(residuals, starts[day, i])


@compiled
def _mid_ranks(ascending: Floats, counts: Integers, realized: Floats) -> Floats:
    pit = np.empty(counts.size)
    for day in range(counts.size):
        residuals = ascending[day, : counts[day]]
        below = count_up_to(residuals, np.nextafter(realized[day], -np.inf))
        pit[day] = 0.5 * (below + 1 + count_up_to(residuals, realized[day])) / (residuals.size + 1)
    return pit
