"""The residual distributions that need no fit: the normal, and the residuals' own."""

import numpy as np

from ..arrays import Floats, Integers
from ..models.historical import mean_above
from ..models.normal import Normal
from ..numerics.compiled import compiled
from ..numerics.sorted_window import count_up_to, value_at
from .distributions import ResidualDistribution

_STANDARD = Normal(location=0.0, scale=1.0)


class NormalResiduals(ResidualDistribution):
    """The standard normal, whatever the residuals were."""

    has_light_tail = True

    def var_and_es(self, confidences: Floats) -> tuple[Floats, Floats]:
        scale = self.filtered.to_losses
        return scale(_STANDARD.quantile(confidences)), scale(_STANDARD.tail_mean(confidences))

    def cdf(self, losses: Floats) -> Floats:
        return _STANDARD.cdf(self.filtered.to_residuals(losses))


class EmpiricalResiduals(ResidualDistribution):
    """The rules of `historical`, applied to the residuals."""

    has_light_tail = True

    def var_and_es(self, confidences: Floats) -> tuple[Floats, Floats]:
        filtered = self.filtered
        starts, means = np.full((2, filtered.counts.size, confidences.size), np.nan)
        _quantiles_and_means(filtered.ascending, filtered.counts, confidences, starts, means)
        return filtered.to_losses(starts), filtered.to_losses(means)

    def cdf(self, losses: Floats) -> Floats:
        filtered = self.filtered
        return _mid_ranks(filtered.ascending, filtered.counts, filtered.to_residuals(losses))

    def equally_likely_losses(self) -> Floats:
        return self.filtered.to_losses(self.filtered.ascending)[0, : self.counts[0]]


@compiled
def _quantiles_and_means(
    ascending: Floats, counts: Integers, levels: Floats, starts: Floats, means: Floats
) -> None:
    for day in range(counts.size):
        residuals = ascending[day, : counts[day]]
        for i in range(levels.size if residuals.size else 0):
            position = (residuals.size - 1) * levels[i]
            starts[day, i] = value_at(residuals, position)
            means[day, i] = mean_above(residuals, position)


@compiled
def _mid_ranks(ascending: Floats, counts: Integers, realized: Floats) -> Floats:
    pit = np.empty(counts.size)
    for day in range(counts.size):
        residuals = ascending[day, : counts[day]]
        below = count_up_to(residuals, np.nextafter(realized[day], -np.inf))
        pit[day] = 0.5 * (below + 1 + count_up_to(residuals, realized[day])) / (residuals.size + 1)
    return pit
