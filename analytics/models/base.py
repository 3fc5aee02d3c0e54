"""What every fitted model offers. A model's own file supplies the formulas."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from .. import outcomes
from ..arrays import Floats, Values
from ..caveats import (
    Caveats,
    Stored,
    far_beyond,
    from_bits,
    has_many_ties,
    join_warnings,
    small_sample,
    to_bits,
)
from ..forecasting.compounding import Compounding
from ..forecasting.windows import Forecasts, Windows, clip_pit
from ..outcomes import FitError, UndefinedRiskError
from .likelihood_region import LikelihoodRegion
from .moments import Moments
from .observed import Observed, whole_grid
from .sample import Options, Sample
from .summary import FitOrigin, Recurring, Summary
from .tail_losses import TailLosses

if TYPE_CHECKING:
    import pandas as pd

HorizonMethod = Literal[
    "square_root", "overlapping_sums", "filtered_sums", "simulation", "tail_scaling"
]


@dataclass(frozen=True)
class Risk:
    """VaR and ES at one confidence. A figure that does not exist is None, with the reason."""

    value_at_risk: float | None
    expected_shortfall: float | None
    reason: str | None = None
    caveats: Caveats = ()
    # Gives the losses beyond VaR, for the mean of the money lost. Only amounts ask for them.
    tail: Callable[[], TailLosses] | None = field(default=None, compare=False, repr=False)

    @property
    def status(self) -> str:
        has_var, has_es = self.value_at_risk is not None, self.expected_shortfall is not None
        return outcomes.standing(has_var=has_var, has_es=has_es).status

    @property
    def warning(self) -> str | None:
        return join_warnings(*self.caveats)


class BlockRisk(NamedTuple):
    """The loss that no period of a whole block exceeds, at some confidence."""

    block_loss: float
    block_size: float
    warning: str | None


class LikelihoodRatio(NamedTuple):
    """Twice the gain in log-likelihood, and its chi-squared test."""

    statistic: float
    degrees_of_freedom: int
    p_value: float


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """A fitted model of the loss. Subclasses hold their parameters as fields."""

    name: ClassVar[str]
    parameter_names: ClassVar[tuple[str, ...]] = ()
    min_sample: ClassVar[int] = 30
    # How many parameters the likelihood was maximized over, for AIC and BIC.
    free_parameters: ClassVar[int] = 0
    # Such a model describes the period after its sample, not the sample itself.
    follows_volatility: ClassVar[bool] = False
    # Whether it uses the `ranges` of a sample or of windows, and so depends on highs and lows.
    reads_bars: ClassVar[bool] = False
    # Whether it uses their `signals`, and so depends on events and an implied volatility.
    reads_signals: ClassVar[bool] = False
    # What `n` counts. Likelihoods compare only between models fitted to the same.
    fitted_to: ClassVar[str] = "returns"
    # How VaR and ES extend to several periods; see forecasting/horizons.py.
    horizon_method: ClassVar[HorizonMethod] = "tail_scaling"
    # Whether `sample` draws independent losses, which option prices are simulated from.
    can_price_options: ClassVar[bool] = False
    # Whether refitting samples drawn from the fit tests a hypothesis.
    has_bootstrap_test: ClassVar[bool] = True
    # Whether it supplies these methods. A failed fit, which cannot be asked, gets their rows too.
    has_likelihood_region: ClassVar[bool] = False
    has_block_risk: ClassVar[bool] = False
    # The formula by which SQL's `risk_at` evaluates it, given `closed_form`.
    family: ClassVar[Literal["normal", "gpd", "gev", "historical"] | None] = None
    # The reason that it gives no VaR or ES at any confidence, if it gives none.
    why_no_risk: ClassVar[str | None] = None

    n: int = 0
    sample_size: int = 0  # returns in the sample; 0 for a model that was given its parameters
    log_likelihood: float | None = None
    fixed_parameters: int = 0  # how many of `free_parameters` an option held fixed
    caveats: Caveats = ()
    sample_range: tuple[float, float] | None = None  # its least and worst loss
    origin: FitOrigin | None = field(default=None, compare=False, repr=False)  # if made by `fit`

    @classmethod
    def require_sample(cls, sample: Sample) -> None:
        """Raise FitError unless it is long enough and varies."""
        if sample.losses.size < cls.min_sample:
            raise FitError(
                "too_short",
                f"{cls.name} needs {cls.min_sample} returns; there are {sample.losses.size}.",
            )
        if sample.is_constant:
            outcomes.require_fit(outcomes.CONSTANT)

    @classmethod
    def fit(cls, sample: Sample, options: Options) -> Self:
        cls.require_sample(sample)
        model, size, ties = cls.estimate(sample, options), sample.losses.size, ()
        if has_many_ties(sample.most_tied, size):
            ties = (Stored.MANY_TIES(share=sample.most_tied / size),)
        return replace(
            model,
            sample_size=size,
            sample_range=(float(sample.ascending[0]), float(sample.ascending[-1])),
            caveats=model.caveats + ties,
        )

    @classmethod
    @abstractmethod
    def estimate(cls, sample: Sample, options: Options) -> Self:
        """Fit a sample that is long enough and varies, or raise FitError."""

    @abstractmethod
    def quantile(self, confidence: Values) -> Values: ...

    @abstractmethod
    def cdf(self, loss: Values) -> Values: ...

    @abstractmethod
    def tail_mean(self, confidence: Values) -> Values:
        """The mean of the quantiles above `confidence`. Asked only where it exists."""

    def log_density(self, loss: Values) -> Values:
        """Of one period's loss. A model with a `density_grid` supplies it."""
        raise NotImplementedError(f"{self.name} has no density.")

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(getattr(self, name)) for name in self.parameter_names}

    @property
    def estimated_parameters(self) -> int:
        return self.free_parameters - self.fixed_parameters

    @property
    def information_criteria(self) -> dict[str, float]:
        """The log-likelihood, AIC and BIC, if the model has a likelihood."""
        if self.log_likelihood is None:
            return {}
        estimated = self.estimated_parameters
        return {
            "log_likelihood": self.log_likelihood,
            "aic": 2 * estimated - 2 * self.log_likelihood,
            "bic": math.log(self.n) * estimated - 2 * self.log_likelihood,
        }

    @property
    def lowest_confidence(self) -> float:
        """Where a tail model begins."""
        return 0.0

    @property
    def why_no_mean(self) -> str | None:
        """The reason that there is no ES, or None if there is one."""
        return None

    @property
    def has_light_tail(self) -> bool:
        """Whether exp(loss) has a mean, as a short position's mean money lost needs."""
        return False

    def tail_losses(self, confidences: Floats) -> list[TailLosses]:
        """The losses beyond VaR, at each confidence."""
        return TailLosses.of_quantiles(self.quantile, confidences, is_light=self.has_light_tail)

    @property
    def warning(self) -> str | None:
        return join_warnings(*self.caveats)

    @property
    def is_on_boundary(self) -> bool:
        return any(each.code in (Stored.ON_EDGE, Stored.NEARLY_NORMAL) for each in self.caveats)

    def standard_errors(self) -> dict[str, float]:
        """By name, for the parameters that have one."""
        return {}

    def moments(self) -> Moments | None:
        """To verify against the sample's; None where the model does not state them."""
        return None

    def caveats_at(self, confidence: float) -> Caveats:
        """The warnings about the figures at this confidence, beside those about the fit."""
        return small_sample(self.sample_size, confidence)

    def risk(self, confidence: float) -> Risk:
        return self.risks([confidence])[0]

    def risks(self, confidences: Sequence[float]) -> list[Risk]:
        """The risk at each confidence. Several cost little more than one."""
        confidences = [checked_confidence(confidence) for confidence in confidences]
        if self.why_no_risk:
            return [Risk(None, None, self.why_no_risk) for _ in confidences]
        lowest = self.lowest_confidence
        reached = [confidence for confidence in confidences if confidence >= lowest - 1e-12]
        found = dict(zip(reached, self._reached_risks(reached), strict=True)) if reached else {}
        below = f"The model's tail begins at confidence {lowest:.4g}."
        return [found.get(confidence) or Risk(None, None, below) for confidence in confidences]

    def _reached_risks(self, confidences: list[float]) -> Iterator[Risk]:
        levels, no_mean = np.array(confidences), self.why_no_mean
        quantiles = self.quantile(levels).tolist()
        with np.errstate(invalid="ignore", over="ignore"):  # beyond a quantile that is too large
            means = [None] * levels.size if no_mean else self.tail_mean(levels).tolist()
        tails = cache(partial(self.tail_losses, levels))
        for index, figures in enumerate(zip(confidences, quantiles, means, strict=True)):
            yield self._judged(*figures, no_mean, lambda index=index: tails()[index])

    def _judged(
        self,
        confidence: float,
        value_at_risk: float,
        shortfall: float | None,
        reason: str | None,
        tail: Callable[[], TailLosses],
    ) -> Risk:
        if not math.isfinite(value_at_risk):
            return Risk(None, None, "The quantile is too large to compute.")
        if shortfall is not None and not math.isfinite(shortfall):
            shortfall, reason = None, "The tail's mean is too large to compute."
        caveats = self.caveats + self.caveats_at(confidence)
        if self.sample_range is not None:
            largest = value_at_risk if shortfall is None else shortfall
            caveats += from_bits(far_beyond(largest, *self.sample_range))
        return Risk(value_at_risk, shortfall, reason, caveats, tail)

    def value_at_risk(self, confidence: float) -> float:
        """The loss quantile at `confidence`. Raises UndefinedRiskError where there is none."""
        risk = self.risk(confidence)
        if risk.value_at_risk is None:
            raise UndefinedRiskError(risk.reason)
        return risk.value_at_risk

    def expected_shortfall(self, confidence: float) -> float:
        """The mean loss beyond VaR. Raises UndefinedRiskError where there is none."""
        risk = self.risk(confidence)
        if risk.expected_shortfall is None:
            raise UndefinedRiskError(risk.reason)
        return risk.expected_shortfall

    def summary(
        self,
        confidences: float | Sequence[float] = (0.95, 0.975, 0.99, 0.999),
        *,
        resamples: int = 199,
    ) -> Summary:
        """The parameters, VaR and ES with 95% intervals, tests of fit, and warnings.

        Parameters
        ----------
        confidences : float or list of float, default (0.95, 0.975, 0.99, 0.999)
        resamples : int, default 199
            Seeded bootstrap refits, for the tests' p-values and for the intervals of a model with
            no profile likelihood. Use 999 for figures that you report, or 0 for none.

        Returns
        -------
        Summary
            It prints as text. Its `parameters`, `risk` and `tests` are frames with the columns of
            `fit_parameters`, `risk_estimates` and `goodness_of_fit`, and `warnings` is a list. A
            model that follows volatility has no intervals or tests.

        Examples
        --------
        >>> import numpy as np
        >>> from tailhouse.analytics import fit
        >>> claims = np.random.default_rng(1).pareto(3, 2000)
        >>> summary = fit("gpd", claims).summary(0.99)
        >>> summary.risk.loc[0.99, "interval_method"]
        'profile_likelihood'
        """
        if self.origin is None:
            raise ValueError("Only a model that `fit` returned has a summary.")
        return self.origin.summarize(self, self.origin, confidences, resamples)

    def return_level(self, years: float, *, at: Any = None) -> float:
        """The loss that is passed once in so many years on average, by a gev or gpd fit.

        A gev counts the blocks whose maximum passes it. A gpd counts every loss that does, or with
        `run_length` each cluster once. A fit with covariates needs their values, such as
        `at={"year": 2020}`. Raises UndefinedRiskError where there is no such loss.
        """
        return self._recurrence().return_level(self, years, at)

    def return_levels(
        self, years: float | Sequence[float] | None = None, *, at: Any = None
    ) -> "pd.DataFrame":
        """Return levels with their 95% profile-likelihood intervals.

        Parameters
        ----------
        years : float or list of float, default (1, 2, 5, 10, 20, 50, 100)
        at : dict, Series or DataFrame
            For a fit with covariates: a value of each, or several.

        Returns
        -------
        DataFrame
            By any covariates and `years`: `return_level`, `return_level_lower`,
            `return_level_upper`, `counts` ("blocks", "exceedances" or "clusters"), `status`,
            `reason` and `warning`.
        """
        return self._recurrence().return_levels(self, years, at)

    def return_period(self, loss: float, *, at: Any = None) -> float:
        """The mean wait in years for a loss above this one: the inverse of `return_level`."""
        return self._recurrence().return_period(self, loss, at)

    def _recurrence(self) -> Recurring:
        if self.origin is None or self.origin.recurrence is None:
            raise ValueError("Only a gev or gpd that `fit` returned has return levels and periods.")
        return self.origin.recurrence

    def likelihood_ratio_test(self, simpler: "Model | None" = None) -> LikelihoodRatio:
        """Test a fit's covariates against the fit with none, or a `simpler` one with fewer."""
        raise ValueError("This fit has no covariates to test. Ask the fit that has them.")

    def observed(self, sample: Sample) -> Observed | None:
        """What to test the fit against; None if it is the sample itself or describes the future."""
        return None

    def density_grid(self, sample: Sample) -> Floats | None:
        """The losses at which to plot the density; None if it has none."""
        return None

    def simulate_sample(self, sample: Sample, generator: np.random.Generator) -> Sample:
        """A sample like this one, drawn from the fit. A model with `observed` supplies it."""
        raise NotImplementedError(f"{self.name} has no distribution to draw a sample from.")

    def bootstrap_sample(
        self, sample: Sample, resampled: Sample, generator: np.random.Generator
    ) -> Sample:
        """What a bootstrap refits. `resampled` is the draw of the losses that all models share."""
        return resampled

    def simulate_paths(
        self, horizon: int, paths: int, generator: np.random.Generator
    ) -> list[Iterator[Floats]]:
        """Simulations that yield each period's losses in turn, one loss per path.

        Their VaR and ES are averaged: a mean of models gives one per member, others just one.
        """
        raise NotImplementedError(f"{self.name} cannot simulate paths.")

    def filtered_sums(
        self, confidences: Floats, horizon: int, compounding: Compounding
    ) -> tuple[Floats, Floats]:
        """VaR and ES over several periods, by volatility/filtered_sums.py; NaN for none."""
        raise NotImplementedError(f"{self.name} has no volatility filter.")

    def likelihood_region(self) -> LikelihoodRegion | None:
        """For profile-likelihood intervals; None where the likelihood is not regular."""
        raise NotImplementedError(f"{self.name} has no likelihood region.")

    def closed_form(self) -> dict[str, Values]:
        """The parameters of its `family`, as the columns of `internal.closed_forms`."""
        raise NotImplementedError(f"{self.name} has no closed form.")

    def block_risk(self, confidence: float) -> BlockRisk:
        """The quantile of a block's largest loss."""
        raise NotImplementedError(f"{self.name} is not a model of blocks.")

    @classmethod
    def forecast(cls, windows: Windows) -> Forecasts:
        """Refit on every window. This serves any model; a compiled one overrides it for speed."""
        forecasts = Forecasts.blank(windows, len(cls.parameter_names))
        for day, (start, end) in enumerate(zip(windows.starts, windows.ends, strict=True)):
            try:
                model = cls.fit(Sample(windows.losses[start:end]), windows.options)
            except FitError as error:
                forecasts.outcome[day] = error.code
                continue
            if model.is_on_boundary:
                forecasts.outcome[day] = outcomes.ON_BOUNDARY
            risks = model.risks(windows.confidences.tolist())
            forecasts.parameters[day] = list(model.parameters.values())
            forecasts.value_at_risk[day] = [risk.value_at_risk for risk in risks]
            forecasts.expected_shortfall[day] = [risk.expected_shortfall for risk in risks]
            forecasts.warnings[day] = [to_bits(risk.caveats) for risk in risks]
            if not np.isnan(windows.realized[day]):
                forecasts.pit[day] = model._pit(windows.realized[day], windows.empirical_pit[day])
        return forecasts

    @classmethod
    def fit_newest(cls, windows: Windows) -> Self:
        """The model behind the last row of `forecast`, which must have been fitted."""
        return cls.estimate(windows.shared(_newest_sample), windows.options)

    def _pit(self, loss: Values, empirical: Values) -> float:
        start = self.lowest_confidence
        if start > 0.0 and loss <= self.quantile(start):
            return min(empirical, start)
        return float(clip_pit(self.cdf(loss) if math.isfinite(loss) else float(loss > 0.0)))


class WholeDistribution(Model):
    """A model of every loss, not of the tail alone: it has a density and can be sampled."""

    horizon_method = "simulation"
    can_price_options = True

    @abstractmethod
    def log_density(self, loss: Values) -> Values: ...

    @abstractmethod
    def sample(self, size: int | tuple[int, ...], generator: np.random.Generator) -> Floats: ...

    def sample_with_jumps(self, size: int, generator: np.random.Generator, jumps: str) -> Floats:
        """As `sample`, counting a period's jumps in this way if the model has jumps."""
        return self.sample(size, generator)

    def observed(self, sample: Sample) -> Observed | None:
        return Observed(sample.ascending, self.cdf, self.quantile, is_two_sided=True)

    def density_grid(self, sample: Sample) -> Floats:
        return sample.shared(whole_grid)

    def simulate_sample(self, sample: Sample, generator: np.random.Generator) -> Sample:
        return Sample(self.sample(sample.losses.size, generator))

    def simulate_paths(
        self, horizon: int, paths: int, generator: np.random.Generator
    ) -> list[Iterator[Floats]]:
        periods: Iterator[Floats] = (self.sample(paths, generator) for _ in range(horizon))
        return [periods]


def checked_confidence(confidence: Any) -> float:
    """One confidence as a float, or a ValueError that says what one is."""
    if isinstance(confidence, np.ndarray) and confidence.size == 1:
        confidence = confidence.item()
    if not isinstance(confidence, float | Real):
        raise ValueError(
            f"A confidence is one number, such as 0.99, not a {type(confidence).__name__}. "
            "`summary` and `forecast` take several."
        )
    if not 0.0 < float(confidence) < 1.0:
        raise ValueError(f"A confidence lies between 0 and 1, as 0.99 does; not {confidence}.")
    return float(confidence)


def _newest_sample(windows: Windows) -> Sample:
    return Sample(windows.losses[windows.starts[-1] : windows.ends[-1]])
