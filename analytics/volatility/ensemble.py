"""The headline model: the mean of three models' quantiles."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from .. import outcomes
from ..arrays import Floats, Integers
from ..forecasting.windows import Windows, clip_pit
from ..numerics.kernels.residual_distribution import invert_sum
from .base import ForecastDistributions
from .ewma_gpd import EwmaGpd
from .garch_gpd import GarchGpd
from .gjr_gpd import GjrGpd
from .predictive import PredictiveDistributions, PredictiveModel

MEMBERS = (EwmaGpd, GarchGpd, GjrGpd)


@dataclass(frozen=True)
class MeanDistributions(ForecastDistributions):
    """ES is an integral of quantiles, so it is the members' mean too. The cdf is not."""

    members: tuple[PredictiveDistributions, ...]

    @property
    def outcome(self) -> Integers:
        """The first member's failure: a mean of the others would be another model."""
        codes = np.full(self.counts.size, outcomes.OK)
        for own in (member.outcome for member in reversed(self.members)):
            codes = np.where(np.isin(own, (outcomes.OK, outcomes.ON_BOUNDARY)), codes, own)
        return codes

    @property
    def counts(self) -> Integers:
        return self.members[0].counts

    @property
    def parameters(self) -> dict[str, Floats]:
        found = {}
        for model, member in zip(MEMBERS, self.members, strict=True):
            prefix = model.name.removesuffix("_gpd")
            found[f"{prefix}_volatility"] = member.filtered.volatility
            found[f"{prefix}_xi"] = member.tails["xi"]
        return found

    def var_and_es(self, confidences: Floats) -> tuple[Floats, Floats]:
        value_at_risk, shortfall = np.mean(
            [m.var_and_es(confidences) for m in self.members], axis=0
        )
        return value_at_risk, shortfall

    def cdf(self, losses: Floats) -> Floats:
        filters = [member.filtered for member in self.members]
        levels = clip_pit(np.array([member.cdf(losses) for member in self.members]))
        return invert_sum(
            tuple(each.ascending for each in filters),
            self.counts,
            tuple(member.tails for member in self.members),
            np.column_stack([each.volatility for each in filters]),
            np.sum([losses - each.location for each in filters], axis=0),
            np.column_stack([levels.min(axis=0), levels.max(axis=0)]),
        )


@dataclass(frozen=True, kw_only=True)
class Ensemble(PredictiveModel):
    """The mean of the quantiles of ewma_gpd, garch_gpd and gjr_gpd."""

    name = "ensemble"
    parameter_names = (
        *("ewma_volatility", "garch_volatility", "gjr_volatility"),
        *("ewma_xi", "garch_xi", "gjr_xi"),
    )

    @classmethod
    def fit_windows(cls, windows: Windows) -> MeanDistributions:
        return MeanDistributions(tuple(model.fit_windows(windows) for model in MEMBERS))

    @property
    def members(self) -> list[PredictiveModel]:
        distributions = cast(MeanDistributions, self.distributions).members
        return [
            model(n=self.n, distributions=own)
            for model, own in zip(MEMBERS, distributions, strict=True)
        ]

    @property
    def _heaviest_xi(self) -> float:
        return max(value for name, value in self.parameters.items() if name.endswith("_xi"))
