"""The distribution of the next loss, as a volatility model forecasts it from each window."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from .. import outcomes
from ..arrays import Flags, Floats, Integers
from .filters import Filtered

_SLICES = 20_000
_MATCHED_SLICES = 500  # those beyond 97.5%


class ForecastDistributions(ABC):
    """The distribution of the loss after each window. Every array has one row per window."""

    @property
    @abstractmethod
    def members(self) -> "tuple[ResidualDistribution, ...]":
        """The distributions whose quantiles it averages: itself, unless it is a mean."""

    @cached_property
    @abstractmethod
    def outcome(self) -> Integers:
        """How each fit ended, as a code from outcomes.py."""

    @property
    @abstractmethod
    def counts(self) -> Integers:
        """How many returns were used, once stale runs are left out."""

    @property
    @abstractmethod
    def parameters(self) -> dict[str, Floats]: ...

    @cached_property
    @abstractmethod
    def newest(self) -> Self:
        """The same for the last window alone."""

    @abstractmethod
    def var_and_es(self, confidences: Floats) -> tuple[Floats, Floats]:
        """VaR and ES, with a column for each confidence."""

    @abstractmethod
    def cdf(self, losses: Floats) -> Floats:
        """Each window's distribution function at its own loss."""

    @cached_property
    def is_fitted(self) -> Flags:
        outcome = self.outcome
        return (outcome == outcomes.OK) | (outcome == outcomes.ON_BOUNDARY)

    @property
    def log_likelihood(self) -> Floats | None:
        """None unless the parameters maximize a single likelihood."""
        return None

    def why_no_mean(self, window: int) -> str | None:
        """The reason that this window's forecast has no ES, if it has none."""
        return None

    @cached_property
    def tail_warnings(self) -> Integers:
        """The warnings about each window's tail, as bits of `caveats.Stored`."""
        return np.zeros(self.counts.size, int)


@dataclass(frozen=True)
class ResidualDistribution(ForecastDistributions):
    """A distribution of standardized residuals, scaled to the volatility that a filter forecasts.

    It sees only the filter's output, so it pairs with any filter and any layout of windows.
    """

    # The parameters that it adds to the filter's.
    parameter_names: ClassVar[tuple[str, ...]] = ()
    has_light_tail: ClassVar[bool] = False  # as for a `Model`

    filtered: Filtered

    @classmethod
    def fit(cls, filtered: Filtered) -> Self:
        """Fit each window's residuals. A distribution with parameters overrides this."""
        return cls(filtered)

    def fit_spans(self, filtered: Filtered) -> "ResidualDistribution":
        """The same for the residuals of several periods."""
        return self.fit(filtered)

    @property
    def members(self) -> tuple[Self]:
        return (self,)

    @cached_property
    def outcome(self) -> Integers:
        return self.filtered.outcome

    @property
    def counts(self) -> Integers:
        return self.filtered.counts

    @property
    def parameters(self) -> dict[str, Floats]:
        return self.filtered.parameters

    @property
    def log_likelihood(self) -> Floats | None:
        return self.filtered.log_likelihood

    @cached_property
    def newest(self) -> Self:
        return self.fit(self.filtered.newest)

    def equally_likely_losses(self) -> Floats:
        """Evenly spaced quantiles of the first window's forecast, for a simulation to draw from.

        They are capped so that their 97.5% ES is the model's. Without the cap, the top few of a
        short sample's predictive tail would decide a simulated ES, at thousands of times the VaR.
        """
        middles = (np.arange(_SLICES) + 0.5) / _SLICES
        middles[-1] = 1.0 - 1.0 / _SLICES
        losses, means = (figure[0] for figure in self.var_and_es(middles))
        losses = np.append(losses[:-1], np.fmax(losses[-1], means[-1]))
        shortfall = self.var_and_es(np.array([1.0 - _MATCHED_SLICES / _SLICES]))[1].item()
        top = losses[-_MATCHED_SLICES:]
        capped_means = (np.cumsum(top) + top * np.arange(top.size)[::-1]) / top.size
        return np.fmin(losses, np.interp(shortfall, capped_means, top))  # NaN sets no cap
