"""What the models that follow volatility share. Fitting a sample is forecasting from one window."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar, Self, cast

import numpy as np

from ..arrays import Floats, Integers, Values
from ..caveats import Caveats, Stored, from_bits
from ..forecasting.compounding import Compounding
from ..forecasting.windows import Forecasts, Windows
from ..models.base import Model
from ..models.sample import Options, Sample
from ..numerics.seeds import generator_for
from ..outcomes import ON_BOUNDARY, SELDOM_MOVES, require_fit
from .distributions import ForecastDistributions, ResidualDistribution
from .filtered_sums import filtered_sums
from .filters import VolatilityFilter, moves_too_seldom
from .paths import simulate_losses


@dataclass(frozen=True, kw_only=True)
class VolatilityModel(Model):
    """A model of the period after its sample, given the volatility at the sample's end."""

    follows_volatility = True
    horizon_method = "simulation"
    min_sample = 100

    distributions: ForecastDistributions = field(repr=False)

    @classmethod
    @abstractmethod
    def fit_windows(cls, windows: Windows) -> ForecastDistributions:
        """The distribution of the loss after each window."""

    @classmethod
    def estimate(cls, sample: Sample, options: Options) -> Self:
        window = sample.shared(_one_window)
        with np.errstate(all="ignore"):  # a failed fit runs through the formulas, then is refused
            distributions = cls.fit_windows(window)
        require_fit(_outcome(distributions, window)[0])
        likelihood = distributions.log_likelihood
        n = int(distributions.counts[0])
        stale, caveats = sample.losses.size - n, from_bits(_persistence_warning(distributions)[0])
        return cls(
            n=n,
            distributions=distributions,
            log_likelihood=None if likelihood is None else float(likelihood[0]),
            caveats=caveats + ((Stored.STALE_RUNS(count=stale),) if stale else ()),
        )

    @property
    def parameters(self) -> dict[str, float]:
        daily = self.distributions.parameters
        return {name: float(daily[name][0]) for name in self.parameter_names}

    @property
    def why_no_mean(self) -> str | None:
        return self.distributions.why_no_mean(0)

    @property
    def has_light_tail(self) -> bool:
        return all(member.has_light_tail for member in self.distributions.members)

    def caveats_at(self, confidence: float) -> Caveats:
        return super().caveats_at(confidence) + from_bits(self.distributions.tail_warnings[0])

    def quantile(self, confidence: Values) -> Values:
        return self._var_and_es(confidence)[0]

    def tail_mean(self, confidence: Values) -> Values:
        return self._var_and_es(confidence)[1]

    def _var_and_es(self, confidence: Values) -> list[Values]:
        levels = np.array(confidence, dtype=np.float64)
        figures = self.distributions.var_and_es(levels.ravel())
        return [figure.reshape(levels.shape).copy()[()] for figure in figures]

    def cdf(self, loss: Values) -> Values:
        figures = [self.distributions.cdf(np.array([one], float))[0] for one in np.ravel(loss)]
        return np.reshape(figures, np.shape(loss))[()]

    def filtered_sums(
        self, confidences: Floats, horizon: int, compounding: Compounding
    ) -> tuple[Floats, Floats]:
        figures = filtered_sums(self.distributions, confidences, horizon, compounding)
        return figures[0][0], figures[1][0]

    @classmethod
    def fit_newest(cls, windows: Windows) -> Self:
        """Its searches and averages start before the window, so a fit to that alone may differ."""
        with np.errstate(all="ignore"):
            return cls(distributions=cls.fit_windows(windows).newest)

    @classmethod
    def forecast(cls, windows: Windows) -> Forecasts:
        distributions = cls.fit_windows(windows)
        daily = distributions.parameters
        parameters = np.column_stack([daily[name] for name in cls.parameter_names])
        figures = distributions.var_and_es(windows.confidences)
        warnings = (
            _persistence_warning(distributions)
            | Stored.STALE_RUNS.bit * (distributions.counts < windows.ends - windows.starts)
            | distributions.tail_warnings
        )
        pit = distributions.cdf(windows.realized)
        return Forecasts(
            _outcome(distributions, windows), parameters, *figures, pit, warnings[:, None]
        )


@dataclass(frozen=True, kw_only=True)
class FilteredModel(VolatilityModel):
    """A volatility filter with a distribution of its residuals. A subclass names the two."""

    volatility_filter: ClassVar[VolatilityFilter]
    residuals: ClassVar[type[ResidualDistribution]]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.parameter_names = cls.volatility_filter.parameter_names + cls.residuals.parameter_names
        cls.free_parameters = cls.volatility_filter.free_parameters
        cls.reads_bars = cls.volatility_filter.reads_bars
        cls.reads_signals = cls.volatility_filter.reads_signals

    @classmethod
    def fit_windows(cls, windows: Windows) -> ResidualDistribution:
        return windows.shared(cls._fit_residuals)  # a mean of models asks for its members' again

    @classmethod
    def _fit_residuals(cls, windows: Windows) -> ResidualDistribution:
        return cls.residuals.fit(windows.shared(cls.volatility_filter))

    def simulate_paths(
        self, horizon: int, paths: int, generator: np.random.Generator
    ) -> list[Iterator[Floats]]:
        # The caller's seed differs from model to model. With a seed of its own, a member draws the
        # same paths alone as in a mean of models, which is then exactly the mean of their rows.
        own = generator_for(self.name, self.n, horizon)
        return [
            simulate_losses(cast(ResidualDistribution, self.distributions), horizon, paths, own)
        ]


def _outcome(distributions: ForecastDistributions, windows: Windows) -> Integers:
    return np.where(windows.shared(moves_too_seldom), SELDOM_MOVES, distributions.outcome)


def _persistence_warning(distributions: ForecastDistributions) -> Integers:
    return Stored.NO_RETURN_TO_MEAN.bit * (distributions.outcome == ON_BOUNDARY)


def _one_window(sample: Sample) -> Windows:
    n = sample.losses.size
    dates = np.zeros(n, "datetime64[D]") if sample.dates is None else sample.dates
    known = {"ranges": sample.ranges, "signals": [sample.signals]}
    return Windows(
        sample.losses, dates, np.empty(0), n, n, is_dated=sample.dates is not None, **known
    )
