"""Maximum likelihood for a GEV or GPD whose location and log scale are linear in covariates.

The searches run on standardized data, over the vector (xi, location's terms, log scale's terms).
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import optimize

from ..arrays import Floats
from ..numerics import shape
from ..numerics.information import Z_95
from ..numerics.kernels.gev import MAX_XI, MIN_XI
from ..outcomes import FitError

Covariates = Mapping[str, Floats]

_IMPOSSIBLE = -1e10  # stands for a log-likelihood of minus infinity, which SLSQP cannot take
_DROP = 0.5 * Z_95**2
_TOLERANCE = 1e-4  # of a log-likelihood, and of xi at its bounds
_SEARCH = {"maxiter": 300, "ftol": 1e-11}


class Design(NamedTuple):
    """One parameter's covariates, standardized, after a column of ones."""

    covariates: Covariates
    matrix: Floats
    standardizer: Floats  # (1, *covariates) times this is a row of `matrix`

    @classmethod
    def of(cls, covariates: Covariates, n: int) -> Self:
        raw = np.column_stack([np.ones(n), *covariates.values()])
        means, spreads = raw.mean(axis=0), raw.std(axis=0)
        means[0], spreads[0] = 0.0, 1.0
        standardizer = np.diag(1.0 / spreads)
        standardizer[0] -= means / spreads
        return cls(covariates, (raw - means) / spreads, standardizer)

    def row(self, at: Mapping[str, float]) -> Floats:
        return np.array([1.0, *(at[name] for name in self.covariates)]) @ self.standardizer


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Of block maxima, or of a GPD's excesses, whose location is zero and has no design."""

    values: Floats  # (extreme - centre) / spread
    centre: float
    spread: float
    location: Design | None
    scale: Design

    def split(self, vector: Floats) -> tuple[float, Floats, Floats]:
        """xi, the location's terms and the log scale's."""
        count = self.scale.matrix.shape[1]
        return vector[0], vector[1:-count], vector[-count:]

    def at(self, vector: Floats, at: Mapping[str, float]) -> tuple[float, float, float]:
        """The location, scale and xi at these covariates, in the unit of the losses."""
        xi, of_location, of_scale = self.split(vector)
        location = self.location.row(at) @ of_location if self.location else 0.0
        scale = np.exp(self.scale.row(at) @ of_scale)
        return float(self.centre + self.spread * location), float(self.spread * scale), float(xi)

    def standardized(self, vector: Floats) -> tuple[Floats, Floats]:
        """Each value's distance from its location in units of its scale, and that log scale."""
        _, of_location, of_scale = self.split(vector)
        location = self.location.matrix @ of_location if self.location else 0.0
        log_scale = self.scale.matrix @ of_scale
        return (self.values - location) * np.exp(-log_scale), log_scale

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        """The log-likelihood and its gradient.

        With y = log(1 + xi * z) / xi, each value adds -log scale - (1 + xi) * y, and a block
        maximum also -exp(-y).
        """
        with np.errstate(all="ignore"):
            xi, (z, log_scale) = vector[0], self.standardized(vector)
            y, y_z = shape.unstretch(z, xi), 1.0 / (1.0 + xi * z)
            rate = np.exp(-y) if self.location else 0.0
            value = -np.sum(log_scale + (1.0 + xi) * y + rate)
            if not _IMPOSSIBLE < value < math.inf:
                return _IMPOSSIBLE, np.zeros_like(vector)
            near_zero = z * z * (2.0 / 3.0 * xi * z - 0.5)
            y_xi = np.where(np.abs(xi * z) < 1e-4, near_zero, (z * y_z - y) / xi)
            score = rate - 1.0 - xi
            gradient = [[np.sum(score * y_xi - y)]]
            if self.location:
                gradient.append(-(score * y_z * np.exp(-log_scale)) @ self.location.matrix)
            gradient.append(-(1.0 + score * y_z * z) @ self.scale.matrix)
        return float(value), np.concatenate(gradient)


@dataclass(frozen=True, eq=False)
class Regression:
    """A likelihood at its maximum."""

    likelihood: Likelihood
    best: Floats
    covariance: Floats

    @classmethod
    def of_maxima(cls, maxima: Floats, location: Covariates, scale: Covariates) -> Self:
        of_location, of_scale = Design.of(location, maxima.size), Design.of(scale, maxima.size)
        terms = np.linalg.lstsq(of_location.matrix, maxima)[0]
        centre, spread = terms[0], float(np.std(maxima - of_location.matrix @ terms))
        if not spread > 1e-9 * maxima.std():
            raise FitError("degenerate", "The location's covariates give the maxima exactly.")
        likelihood = Likelihood((maxima - centre) / spread, centre, spread, of_location, of_scale)
        # Least squares, and a Gumbel with the mean and variance of what that leaves.
        start = [-0.45, *terms[1:] / spread, -0.25, *np.zeros(len(scale))]
        return cls._maximized(likelihood, start)

    @classmethod
    def of_excesses(cls, excesses: Floats, threshold: float, scale: Covariates) -> Self:
        spread, design = float(excesses.mean()), Design.of(scale, excesses.size)
        likelihood = Likelihood(excesses / spread, threshold, spread, None, design)
        return cls._maximized(likelihood, [0.0] * (1 + len(scale)))

    @classmethod
    def _maximized(cls, likelihood: Likelihood, terms: list[float]) -> Self:
        """The best regular maximum from a few shapes. At xi = 0 every value is in the support."""
        n, found = likelihood.values.size, []

        def cost(vector: Floats) -> tuple[float, Floats]:
            value, gradient = likelihood(vector)
            return -value / n, -gradient / n

        bounds = [(MIN_XI, MAX_XI), *[(None, None)] * len(terms)]
        for xi in (0.0, 0.4, -0.2):
            best = optimize.minimize(
                cost, [xi, *terms], jac=True, method="SLSQP", bounds=bounds, options=_SEARCH
            ).x
            hessian = np.array(optimize.approx_fprime(best, lambda at: likelihood(at)[1], 1e-7))
            curvatures, axes = np.linalg.eigh(-0.5 * (hessian + hessian.T))
            if curvatures[0] > 1e-6 and MIN_XI + _TOLERANCE < best[0] < MAX_XI - _TOLERANCE:
                covariance, gradient = (axes / curvatures) @ axes.T, likelihood(best)[1]
                if gradient @ covariance @ gradient < _TOLERANCE:
                    found.append(cls(likelihood, best, covariance))
        if not found:
            raise FitError(
                "failed",
                f"With these covariates the likelihood has no maximum for xi from {MIN_XI} to "
                f"{MAX_XI:g}. Use fewer covariates, or more extremes.",
            )
        return max(found, key=lambda each: each.log_likelihood)

    @property
    def log_likelihood(self) -> float:
        own = self.likelihood
        return own(self.best)[0] - own.values.size * math.log(own.spread)

    def coefficients(self) -> dict[str, tuple[float, float]]:
        """Each estimate and its standard error, for the covariates and losses as given."""
        own, found = self.likelihood, {}
        first = self.best.size - own.scale.matrix.shape[1]  # of the log scale's terms
        for name, design, indexes, unit, origin in (
            ("location", own.location, slice(1, first), own.spread, own.centre),
            ("log_scale", own.scale, slice(first, None), 1.0, math.log(own.spread)),
        ):
            if design:
                jacobian = unit * design.standardizer
                estimates = jacobian @ self.best[indexes]
                estimates[0] += origin
                covariance = jacobian @ self.covariance[indexes, indexes] @ jacobian.T
                names = [name, *(f"{name}_{covariate}" for covariate in design.covariates)]
                pairs = zip(
                    estimates.tolist(), np.sqrt(covariance.diagonal()).tolist(), strict=True
                )
                found |= dict(zip(names, pairs, strict=True))
        if not own.scale.covariates:
            log_scale, error = found.pop("log_scale")
            found["scale"] = math.exp(log_scale), math.exp(log_scale) * error
        return found | {"xi": (float(self.best[0]), math.sqrt(self.covariance[0, 0]))}

    def interval(self, figure: Callable[[Floats, float], float]) -> tuple[float, float]:
        """A figure's 95% profile-likelihood interval: its range where the likelihood is high.

        The figure takes a vector, and a standard normal error for what was estimated apart from
        it. An end is NaN if its search fails, and the upper is infinite if xi has no bound.
        """
        # In these coordinates the region is nearly a ball, and the first alone moves xi.
        root, floor = np.linalg.cholesky(self.covariance), self.likelihood(self.best)[0] - _DROP
        origin = np.zeros(self.best.size + 1)
        xi_range = (np.array([MIN_XI, MAX_XI]) - self.best[0]) / root[0, 0]

        def value(point: Floats) -> float:
            return figure(self.best + root @ point[:-1], point[-1])

        def slack(point: Floats) -> float:
            return self.likelihood(self.best + root @ point[:-1])[0] - point[-1] ** 2 / 2 - floor

        def slack_gradient(point: Floats) -> Floats:
            return np.append(self.likelihood(self.best + root @ point[:-1])[1] @ root, -point[-1])

        estimate, slope = value(origin), np.array(optimize.approx_fprime(origin, value, 1e-6))
        error = np.linalg.norm(slope)

        def end(side: int) -> float:
            for reach in (Z_95, 1.0, 0.5, 0.1):
                if slack(start := side * reach * slope / error) < -_DROP:
                    continue
                point = optimize.minimize(
                    lambda point: -side * np.arcsinh((value(point) - estimate) / error),
                    start,
                    method="SLSQP",
                    bounds=[xi_range, *[(None, None)] * self.best.size],
                    constraints={"type": "ineq", "fun": slack, "jac": slack_gradient},
                    options=_SEARCH | {"ftol": 1e-8},
                )
                if point.success and abs(slack(point.x)) < _TOLERANCE:
                    is_open = side > 0 and point.x[0] > xi_range[1] - _TOLERANCE
                    return math.inf if is_open else value(point.x)
            return math.nan

        with np.errstate(all="ignore"):
            return end(-1), end(1)
