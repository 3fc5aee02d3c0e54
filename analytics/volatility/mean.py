"""Models whose quantile is the mean of their members' quantiles."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self, cast

import numpy as np

from .. import outcomes
from ..arrays import Floats, Integers
from ..forecasting.windows import Windows, clip_pit
from ..numerics.kernels.residual_distribution import invert_sum
from .base import FilteredModel, VolatilityModel
from .distributions import ForecastDistributions
from .predictive import PredictiveGpdResiduals


@dataclass(frozen=True)
class MeanDistributions(ForecastDistributions):
    """Averaged quantiles. ES is their integral, so it is the members' mean too; the cdf is not."""

    labels: tuple[str, ...]
    fits: tuple[PredictiveGpdResiduals, ...]

    @property
    def members(self) -> tuple[PredictiveGpdResiduals, ...]:
        return self.fits

    @cached_property
    def outcome(self) -> Integers:
        """A window fails if any member does: a mean of the others would be another model."""
        codes = np.full(self.counts.size, outcomes.OK)
        for member in reversed(self.members):
            codes = np.where(member.is_fitted, codes, member.outcome)
        return codes

    @property
    def counts(self) -> Integers:
        return self.members[0].counts

    @property
    def parameters(self) -> dict[str, Floats]:
        found = dict(self.members[0].filtered.parameters)  # for those that all members share
        for label, member in zip(self.labels, self.members, strict=True):
            found[f"{label}_volatility"] = member.filtered.volatility
            found[f"{label}_xi"] = member.tails["xi"]
        return found

    @cached_property
    def newest(self) -> Self:
        return replace(self, fits=tuple(member.newest for member in self.members))

    def var_and_es(self, confidences: Floats) -> tuple[Floats, Floats]:
        figures = np.array([member.var_and_es(confidences) for member in self.members])
        value_at_risk, shortfall = figures.sum(axis=0) / len(self.members)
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

    def why_no_mean(self, window: int) -> str | None:
        return self.members[self._heaviest_tailed[window]].why_no_mean(window)

    @cached_property
    def tail_warnings(self) -> Integers:
        return np.choose(self._heaviest_tailed, [member.tail_warnings for member in self.members])

    @cached_property
    def _heaviest_tailed(self) -> Integers:
        return np.argmax([member.tails["xi"] for member in self.members], axis=0)


@dataclass(frozen=True, kw_only=True)
class MeanOfModels(VolatilityModel):
    """The mean of the quantiles of models with predictive GPD residuals. A subclass names them."""

    # By the label that starts the names of their parameters. They need not be registered.
    members: ClassVar[Mapping[str, type[FilteredModel]]]
    # Parameters to show that are the same in every member.
    common_parameters: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        own = (f"{label}_{name}" for name in ("volatility", "xi") for label in cls.members)
        cls.parameter_names = (*own, *cls.common_parameters)
        cls.reads_bars = any(member.reads_bars for member in cls.members.values())

    @classmethod
    def fit_windows(cls, windows: Windows) -> MeanDistributions:
        fits = (model.fit_windows(windows) for model in cls.members.values())
        return MeanDistributions(
            tuple(cls.members), tuple(cast(PredictiveGpdResiduals, each) for each in fits)
        )

    def simulate_paths(
        self, horizon: int, paths: int, generator: np.random.Generator
    ) -> list[Iterator[Floats]]:
        fits = self.distributions.members
        members = [
            model(n=self.n, distributions=own)
            for model, own in zip(self.members.values(), fits, strict=True)
        ]
        return [
            own for member in members for own in member.simulate_paths(horizon, paths, generator)
        ]
