"""Residuals with an empirical body and a predictive GPD tail, under any volatility filter."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from .. import outcomes
from ..arrays import Floats, Integers
from ..caveats import Stored
from ..numerics import shape
from ..numerics.kernels import residual_distribution
from ..numerics.kernels.predictive_gpd import FLAT_PRIOR, TAIL, Prior, shortfall_bound
from .distributions import ResidualDistribution
from .filters import Filtered

# Only residuals tied with the threshold, whose excesses are near zero, give so large a shape.
_ABSURD_XI = 5.0
_USUAL_XI = Prior(mean=0.1, width=0.1)
_MOST_KNOWN = 2  # a fit is asked about its confidences, and then about the levels beyond them
_CONFLICT = 2.0  # standard deviations between the data's xi and the prior's


@dataclass(frozen=True)
class PredictiveGpdResiduals(ResidualDistribution):
    """The residuals' own distribution, with a GPD over their top tenth.

    `xi` and `residual_scale` are posterior means; VaR and ES use the whole posterior.
    """

    parameter_names = ("residual_threshold", "residual_scale", "xi", "exceedance_rate")
    prior: ClassVar[Prior] = FLAT_PRIOR  # on xi

    tails: residual_distribution.Tails
    # The latest VaR and ES, by confidences: a mean of models asks for its members' again.
    _known: dict[bytes, tuple[Floats, Floats]] = field(default_factory=dict, repr=False)

    @classmethod
    def fit(cls, filtered: Filtered) -> Self:
        tails = np.zeros(filtered.counts.size, TAIL)
        residual_distribution.fit_tails(filtered.ascending, filtered.counts, cls.prior, tails)
        return cls(filtered, tails)

    @cached_property
    def outcome(self) -> Integers:
        codes = np.where(self.tails["xi"] < _ABSURD_XI, self.filtered.outcome, outcomes.TIED)
        is_thin = (self.tails["k"] == 0) & (self.filtered.counts > 0)
        return np.where(is_thin, outcomes.THIN_TAIL, codes)

    @property
    def parameters(self) -> dict[str, Floats]:
        n, k = self.filtered.counts, self.tails["k"]
        threshold = self.filtered.ascending[np.arange(n.size), n - k - 1]
        tail = (threshold, self.tails["scale"], self.tails["xi"], (k + 1) / (n + 1))
        return self.filtered.parameters | dict(zip(self.parameter_names, tail, strict=True))

    def var_and_es(self, confidences: Floats) -> tuple[Floats, Floats]:
        if (key := confidences.tobytes()) not in self._known:
            starts, means = np.full((2, self.tails.size, confidences.size), np.nan)
            residual_distribution.quantiles_and_means(*self._rows, confidences, starts, means)
            means[self.tails["xi"] >= 1.0] = np.nan
            if len(self._known) == _MOST_KNOWN:
                self._known.clear()
            self._known[key] = self.filtered.to_losses(starts), self.filtered.to_losses(means)
        return self._known[key]

    def cdf(self, losses: Floats) -> Floats:
        return residual_distribution.cdfs(*self._rows, self.filtered.to_residuals(losses))

    def why_no_mean(self, window: int) -> str | None:
        return shape.why_no_mean(float(self.tails["xi"][window]))

    @cached_property
    def tail_warnings(self) -> Integers:
        return self._tail_warnings()

    def _tail_warnings(self) -> Integers:
        xi, k = self.tails["xi"], np.maximum(self.counts // residual_distribution.TAIL_DIVISOR, 1)
        error = (1.0 + xi) / np.sqrt(k)
        error /= np.hypot(1.0, error / self.prior.width)
        return Stored.LEANS_ON_BOUND.bit * ((xi < 1.0) & (xi + 2.0 * error > shortfall_bound(k)))

    @property
    def _rows(self) -> tuple[Floats, Integers, residual_distribution.Tails]:
        return self.filtered.ascending, self.filtered.counts, self.tails


@dataclass(frozen=True)
class ShrunkGpdResiduals(PredictiveGpdResiduals):
    """As `PredictiveGpdResiduals`, with xi drawn towards 0.1, which is usual for residuals."""

    prior = _USUAL_XI

    @cached_property
    def unshrunk_xi(self) -> Floats:
        """Each window's xi under a flat prior."""
        return PredictiveGpdResiduals.fit(self.filtered).tails["xi"]

    def _tail_warnings(self) -> Integers:
        k, (mean, width) = self.tails["k"], _USUAL_XI
        spread = np.sqrt(width**2 + (1.0 + mean) ** 2 / np.maximum(k, 1))
        distance = np.where(k > 0, (self.unshrunk_xi - mean) / spread, 0.0)
        return (
            super()._tail_warnings()
            | Stored.HEAVIER_THAN_PRIOR.bit * (distance > _CONFLICT)
            | Stored.LIGHTER_THAN_PRIOR.bit * (distance < -_CONFLICT)
        )
