"""The GEV and GPD with covariates: a different distribution for each value of them."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy import special

from ..arrays import Floats, Values
from ..caveats import Stored
from ..models.base import LikelihoodRatio, Model
from ..models.gev import Gev
from ..models.gpd import Gpd
from ..models.sample import Options, Sample
from ..numerics import shape
from ..outcomes import UndefinedRiskError
from .clusters import DeclusteredGpd
from .regression import Regression

At = Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class CovariateModel(Model):
    """It gives no figure until it is told the covariates' values."""

    why_no_risk = (
        "A fit with covariates has a different distribution for each value of them, so it has no "
        "one VaR or ES. Ask for `return_level(years, at={...})`."
    )

    regression: Regression = field(repr=False)
    stationary: Gev | Gpd = field(repr=False)  # the fit to the same extremes, without covariates

    @classmethod
    def of(cls, stationary: Gev | Gpd, regression: Regression) -> Self:
        return cls(
            regression=regression,
            stationary=stationary,
            n=stationary.n,
            sample_size=stationary.sample_size,
            log_likelihood=regression.log_likelihood,
            caveats=tuple(each for each in stationary.caveats if each.code != Stored.ON_EDGE),
        )

    @classmethod
    def estimate(cls, sample: Sample, options: Options) -> Self:
        raise NotImplementedError("A sample holds no covariates.")

    def quantile(self, confidence: Values) -> Values:
        raise UndefinedRiskError(self.why_no_risk)

    def cdf(self, loss: Values) -> Values:
        raise UndefinedRiskError(self.why_no_risk)

    def tail_mean(self, confidence: Values) -> Values:
        raise UndefinedRiskError(self.why_no_risk)

    @property
    def xi(self) -> float:
        return float(self.regression.best[0])

    @property
    def parameters(self) -> dict[str, float]:
        fitted = {name: each[0] for name, each in self.regression.coefficients().items()}
        own = self.stationary.parameters
        return fitted | {name: own[name] for name in own if name not in ("scale", *fitted)}

    @property
    def estimated_parameters(self) -> int:
        return self.regression.best.size

    def standard_errors(self) -> dict[str, float]:
        if self.xi < shape.LOWEST_REGULAR_XI:
            return {}
        return {name: each[1] for name, each in self.regression.coefficients().items()}

    @property
    def covariates(self) -> dict[str, Floats]:
        """By name, the values beside each extreme."""
        return {name: values for (_, name), values in self._terms().items()}

    def _terms(self) -> dict[tuple[str, str], Floats]:
        own = self.regression.likelihood
        designs = {"location": own.location, "scale": own.scale}
        return {
            (parameter, name): values
            for parameter, design in designs.items()
            for name, values in (design.covariates.items() if design else ())
        }

    def residuals(self) -> Floats:
        """If the model holds: standard Gumbel for maxima, and standard exponential for excesses."""
        standardized, _ = self.regression.likelihood.standardized(self.regression.best)
        return shape.unstretch(standardized, self.xi)

    def given(self, at: At) -> Gev | Gpd:
        """The distribution at these covariates."""
        return self._distribution(self.regression.best, at, 0.0)

    def quantile_ends(self, confidences: Sequence[float], at: At) -> Floats:
        """A row of (lower, upper) for each confidence; NaN where the likelihood is not regular."""

        def ends(confidence: float) -> tuple[float, float]:
            return self.regression.interval(
                lambda vector, error: self._distribution(vector, at, error).quantile(confidence)
            )

        if self.xi < shape.LOWEST_REGULAR_XI:
            return np.full((len(confidences), 2), np.nan)
        return np.array([ends(confidence) for confidence in confidences])

    @abstractmethod
    def _distribution(self, vector: Floats, at: At, rate_error: float) -> Gev | Gpd:
        """`rate_error` moves a GPD's exceedance rate by so many standard errors."""

    def likelihood_ratio_test(self, simpler: Model | None = None) -> LikelihoodRatio:
        simpler = self.stationary if simpler is None else simpler
        base = simpler.stationary if isinstance(simpler, CovariateModel) else simpler
        if not np.array_equal(_extremes(base), _extremes(self.stationary)):
            raise ValueError(
                "A likelihood ratio compares two fits to the same extremes: give both the same "
                "model, losses, and threshold and run_length or blocks."
            )
        own, theirs = self._terms(), simpler._terms() if isinstance(simpler, CovariateModel) else {}
        is_nested = all(np.array_equal(own.get(term, ()), theirs[term]) for term in theirs)
        if not is_nested or len(theirs) == len(own):
            raise ValueError(
                "The simpler fit must have only some of this fit's covariates, and no others. "
                "Compare other fits by their `information_criteria`."
            )
        assert self.log_likelihood is not None and simpler.log_likelihood is not None
        statistic = max(2.0 * (self.log_likelihood - simpler.log_likelihood), 0.0)
        added = len(own) - len(theirs)
        return LikelihoodRatio(statistic, added, float(special.chdtrc(added, statistic)))


class CovariateGev(CovariateModel):
    name = Gev.name
    fitted_to = Gev.fitted_to

    def _distribution(self, vector: Floats, at: At, rate_error: float) -> Gev:
        assert isinstance(self.stationary, Gev)
        location, scale, xi = self.regression.likelihood.at(vector, at)
        return Gev(location=location, scale=scale, xi=xi, block_size=self.stationary.block_size)


class CovariateGpd(CovariateModel):
    name = Gpd.name
    fitted_to = Gpd.fitted_to

    def _distribution(self, vector: Floats, at: At, rate_error: float) -> Gpd:
        assert isinstance(self.stationary, Gpd)
        threshold, scale, xi = self.regression.likelihood.at(vector, at)
        rate = self.stationary.exceedance_rate
        rate *= np.exp(rate_error * math.sqrt((1.0 - rate) / self.n))
        return Gpd(threshold=threshold, scale=scale, xi=xi, exceedance_rate=rate)


class DeclusteredCovariateGpd(CovariateGpd):
    fitted_to = DeclusteredGpd.fitted_to


def _extremes(model: object) -> Floats:
    """What a likelihood is of, in ascending order; nothing for another kind of model."""
    found = model.maxima if isinstance(model, Gev) else getattr(model, "excesses", None)
    return np.sort([] if found is None else found)
