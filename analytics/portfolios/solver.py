"""The optimizations that skfolio solves. It is slow to import, so import this only to use it."""

import warnings
from typing import Any, Self

import numpy as np
from cvxpy import SolverError
from skfolio import RiskMeasure
from skfolio.exceptions import SkfolioError
from skfolio.optimization import MeanRisk, ObjectiveFunction
from skfolio.prior import BasePrior, ReturnDistribution

from ..arrays import Floats
from ..outcomes import FitError


class _GivenMoments(BasePrior):
    """skfolio would estimate its own, and refuse a symbol that does not vary."""

    def __init__(self, means: Floats, scale: Floats) -> None:
        self.means = means
        self.scale = scale

    def fit(self, X: Any, y: None = None, **fit_params: Any) -> Self:
        self.return_distribution_ = ReturnDistribution(self.means, self.scale, np.asarray(X))
        return self


# Each problem is posed in units near 1, for the solver's tolerances. No optimum depends on them.


def lowest_variance(scale: Floats, low: Floats, high: Floats) -> Floats:
    prior = _GivenMoments(np.zeros(low.size), scale / np.diag(scale).mean())
    return _solve(np.eye(low.size), prior, low, high, risk_measure=RiskMeasure.VARIANCE)


def highest_ratio(excess: Floats, scale: Floats, low: Floats, high: Floats) -> Floats:
    return _solve(
        np.eye(low.size),
        _GivenMoments(excess / np.abs(excess).max(), scale / np.diag(scale).mean()),
        low,
        high,
        risk_measure=RiskMeasure.STANDARD_DEVIATION,
        objective_function=ObjectiveFunction.MAXIMIZE_RATIO,
    )


def lowest_shortfall(returns: Floats, confidence: float, low: Floats, high: Floats) -> Floats:
    scaled = returns / (np.abs(returns).mean() or 1.0)
    prior = _GivenMoments(scaled.mean(axis=0), np.eye(low.size))  # ES reads only the scenarios
    return _solve(scaled, prior, low, high, risk_measure=RiskMeasure.CVAR, cvar_beta=confidence)


def _solve(
    scenarios: Floats, prior: BasePrior, low: Floats, high: Floats, **problem: Any
) -> Floats:
    optimizer = MeanRisk(prior_estimator=prior, min_weights=low, max_weights=high, **problem)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", message=".*inaccurate.*")
            return np.asarray(optimizer.fit(scenarios).weights_, dtype=float)
    except (SkfolioError, SolverError, ValueError, UserWarning) as error:
        raise FitError("failed", "The optimizer found no weights; try tighter bounds.") from error
