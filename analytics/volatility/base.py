"""What the models that follow volatility share. A sample is a history of one window."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..arrays import Floats, Integers, Values
from ..forecasting.windows import Forecasts, Windows
from ..models.base import Model
from ..models.sample import Options, Sample
from ..outcomes import ON_BOUNDARY, join_warnings, require_fit
from .filters import Filtered

_NO_RETURN_TO_MEAN = "The persistence is 1, so the fitted volatility never returns to a mean."
_SLICES = 20_000
_MATCHED_SLICES = 500  # those beyond 97.5%


class ForecastDistributions(ABC):
    """The distribution of the loss after each window. Every array has one row a window."""

    @property
    @abstractmethod
    def outcome(self) -> Integers: ...

    @property
    @abstractmethod
    def counts(self) -> Integers:
        """How many returns were used, once stale runs are left out."""

    @property
    @abstractmethod
    def parameters(self) -> dict[str, Floats]: ...

    @abstractmethod
    def var_and_es(self, confidences: Floats) -> tuple[Floats, Floats]:
        """VaR and ES, with a column for each confidence."""

    @abstractmethod
    def cdf(self, losses: Floats) -> Floats:
        """Each window's distribution function at its own loss."""


@dataclass(frozen=True)
class ScaledDistributions(ForecastDistributions):
    """A law of residuals, scaled by one filter's volatility."""

    filtered: Filtered

    @property
    def outcome(self) -> Integers:
        return self.filtered.outcome

    @property
    def counts(self) -> Integers:
        return self.filtered.counts

    @property
    def parameters(self) -> dict[str, Floats]:
        return self.filtered.parameters

    def equally_likely_losses(self) -> Floats:
        """The first window's law in slices, to draw from, capped so that they have its 97.5% ES.

        A predictive tail has no mean, and its ES rests on a bound. Uncapped, the top few slices
        of a short sample would decide a simulated ES alone, at thousands of times the VaR.
        """
        middles = (np.arange(_SLICES) + 0.5) / _SLICES
        middles[-1] = 1.0 - 1.0 / _SLICES
        losses, means = (figure[0] for figure in self.var_and_es(middles))
        losses = np.append(losses[:-1], np.fmax(losses[-1], means[-1]))
        shortfall = self.var_and_es(np.array([1.0 - _MATCHED_SLICES / _SLICES]))[1].item()
        top = losses[-_MATCHED_SLICES:]
        capped_means = (np.cumsum(top) + top * np.arange(top.size)[::-1]) / top.size
        return np.fmin(losses, np.interp(shortfall, capped_means, top))  # NaN sets no cap


@dataclass(frozen=True, kw_only=True)
class VolatilityModel(Model):
    """It describes the period after its sample."""

    follows_volatility = True
    min_sample = 100

    distributions: ForecastDistributions = field(repr=False)

    @classmethod
    @abstractmethod
    def fit_windows(cls, windows: Windows) -> ForecastDistributions: ...

    @classmethod
    def estimate(cls, sample: Sample, options: Options) -> Self:
        with np.errstate(all="ignore"):  # a failed fit runs through the formulas, then is refused
            distributions = cls.fit_windows(sample.shared(_one_window))
        require_fit(distributions.outcome[0])
        likelihood = (
            distributions.filtered.log_likelihood
            if isinstance(distributions, ScaledDistributions)
            else None
        )
        n = int(distributions.counts[0])
        stale = sample.losses.size - n
        return cls(
            n=n,
            distributions=distributions,
            log_likelihood=None if likelihood is None else float(likelihood[0]),
            warning=join_warnings(
                _NO_RETURN_TO_MEAN if distributions.outcome[0] == ON_BOUNDARY else None,
                f"Returns left out as stale prices: {stale}." if stale else None,
            ),
        )

    @property
    def parameters(self) -> dict[str, float]:
        daily = self.distributions.parameters
        return {name: float(daily[name][0]) for name in self.parameter_names}

    def quantile(self, confidence: Values) -> Values:
        return self._figures(confidence)[0]

    def tail_mean(self, confidence: Values) -> Values:
        return self._figures(confidence)[1]

    def _figures(self, confidence: Values) -> list[Values]:
        levels = np.array(confidence, dtype=np.float64)
        return list(np.reshape(self.distributions.var_and_es(levels.ravel()), (2, *levels.shape)))

    def cdf(self, loss: Values) -> Values:
        return np.vectorize(lambda one: self.distributions.cdf(np.array([one], float))[0], "d")(
            loss
        )[()]

    @classmethod
    def forecast(cls, windows: Windows) -> Forecasts:
        distributions = cls.fit_windows(windows)
        daily = distributions.parameters
        parameters = np.column_stack([daily[name] for name in cls.parameter_names])
        figures = distributions.var_and_es(windows.confidences)
        return Forecasts(
            distributions.outcome, parameters, *figures, distributions.cdf(windows.realized)
        )


def _one_window(sample: Sample) -> Windows:
    n = sample.losses.size
    return Windows(sample.losses, np.zeros(n, "datetime64[D]"), np.empty(0), n, n)
