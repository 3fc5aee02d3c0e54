"""The multivariate normal and t. Any portfolio of either is a normal or a t."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from ..amounts import Leg, Valuation
from ..arrays import Floats
from ..caveats import Caveats, OfFit
from ..models.base import Model
from ..models.normal import Normal
from ..models.sample import CONSTANT_TOLERANCE
from ..models.student_t import StudentT
from ..numerics.kernels.student_t import MAX_DF, MIN_DF, NEARLY_NORMAL_DF
from ..outcomes import FitError
from .breakdown import Breakdown

MIN_SAMPLE = 30
_MAX_PASSES = 500
_TOLERANCE = 1e-9
# The share of a symbol's variance that those before it must leave unexplained.
_MIN_OWN_VARIANCE = 1e-10
# The t's scale falls this far below the standard deviation only where the likelihood is unbounded.
_COLLAPSED_SCALE = 1e-6
_STALE = "So many returns are equal (stale prices?) that the t likelihood has no maximum."


@dataclass(frozen=True)
class Elliptical:
    """A model of returns. Without df it is the normal."""

    location: Floats
    scale: Floats
    df: float | None
    log_likelihood: float
    caveats: Caveats = ()

    def breakdown(self, weights: Floats, confidence: float) -> Breakdown:
        leaning = self.scale @ weights
        spread = math.sqrt(weights @ leaning)
        standard = self._loss(0.0, 1.0).risk(confidence)
        marginal_var, marginal_es = [
            None if multiple is None else multiple * leaning / spread - self.location
            for multiple in (standard.value_at_risk, standard.expected_shortfall)
        ]
        centre = -float(weights @ self.location)
        spreads_added = float(np.abs(weights) @ np.sqrt(np.diag(self.scale)))
        return Breakdown(
            self._loss(centre, spread).risk(confidence),
            self._loss(centre, spreads_added).risk(confidence),
            marginal_var,
            marginal_es,
            self._valuation(weights, leaning / spread**2, centre),
        )

    def _valuation(self, weights: Floats, betas: Floats, centre: float) -> Valuation:
        """The longs and the shorts, each at its mean log return given the portfolio's loss.

        A weighted sum of log returns is no log return: a short loses more than it, a long less.
        """
        legs = []
        for side in (np.maximum(weights, 0.0), np.minimum(weights, 0.0)):
            if size := float(side.sum()):
                beta, mean = float(side @ betas) / size, float(side @ self.location) / size
                legs.append(Leg(size, mean + beta * centre, -beta))
        return Valuation(tuple(legs))

    def _loss(self, location: float, scale: float) -> Model:
        if self.df is None:
            return Normal(location=location, scale=scale)
        return StudentT(location=location, scale=scale, df=self.df, caveats=self.caveats)


def fit_normal(returns: Floats, symbols: Sequence[str]) -> Elliptical:
    """Maximum likelihood, so the covariance divides by n."""
    n, size = returns.shape
    if n < (needed := max(MIN_SAMPLE, size + 2)):
        status = "too_short" if n < MIN_SAMPLE else "singular"
        raise FitError(
            status, f"A scale matrix of {size} symbols needs {needed} returns; there are {n}."
        )
    is_constant = np.ptp(returns, axis=0) <= CONSTANT_TOLERANCE * np.abs(returns).max(axis=0)
    if is_constant.any():
        symbol = symbols[int(is_constant.argmax())]
        raise FitError("singular", f"The scale matrix is singular: {symbol} does not vary.")
    location = returns.mean(axis=0)
    deviations = returns - location
    covariance = deviations.T @ deviations / n
    root = cholesky_root(covariance, symbols)
    log_likelihood = -n * (0.5 * size * (math.log(2 * math.pi) + 1) + np.log(np.diag(root)).sum())
    return Elliptical(location, covariance, None, float(log_likelihood))


def fit_t(returns: Floats, symbols: Sequence[str]) -> Elliptical:
    """Maximum likelihood by ECME: reweight the rows, then solve for df given their distances."""
    start = fit_normal(returns, symbols)
    location, scale = start.location, start.scale
    floor = _COLLAPSED_SCALE * np.diag(cholesky_root(scale, symbols))
    n, size = returns.shape
    row_weights = np.zeros(n)
    for _ in range(_MAX_PASSES):
        try:
            root = cholesky_root(scale, symbols)
        except FitError:
            raise FitError("degenerate", _STALE) from None
        if (np.diag(root) < floor).any():
            raise FitError("degenerate", _STALE)
        distances = squared_distances(returns - location, root)
        df = _best_df(distances, size)
        previous, row_weights = row_weights, (df + size) / (df + distances)
        if np.abs(previous / row_weights - 1.0).max() < _TOLERANCE:
            doubt = (OfFit.NO_FINITE_DF(),)
            fitted = Elliptical(location, scale, df, t_log_likelihood(distances, root, df))
            return replace(fitted, caveats=doubt) if df > NEARLY_NORMAL_DF else fitted
        location = row_weights @ returns / row_weights.sum()
        scale = weighted_scatter(returns - location, row_weights)
    raise FitError("failed", "The search for the t likelihood's maximum did not converge.")


def weighted_scatter(deviations: Floats, row_weights: Floats) -> Floats:
    """Dividing by the weights' sum, not by n, reaches the same maximum in far fewer passes."""
    weighted = deviations * np.sqrt(row_weights / row_weights.sum())[:, None]
    return weighted.T @ weighted


def cholesky_root(scale: Floats, symbols: Sequence[str]) -> Floats:
    """The lower triangular root, or an error that names the first symbol that adds nothing."""
    factor = linalg.get_lapack_funcs(("potrf",), (scale,))[0]
    root, failed_at = factor(scale, lower=True)
    is_redundant = np.diag(root) ** 2 <= _MIN_OWN_VARIANCE * np.diag(scale)
    if failed_at:
        is_redundant[failed_at - 1 :] = True
    if is_redundant.any():
        place = int(is_redundant.argmax())
        twin = int(np.abs(correlations(scale)[place, : max(place, 1)]).argmax())
        raise FitError(
            "singular",
            f"The scale matrix is singular: the returns of {symbols[place]} follow from those of "
            f"other symbols, {symbols[twin]} above all.",
        )
    return root


def correlations(scale: Floats) -> Floats:
    """The correlation matrix of a scale or covariance matrix."""
    spreads = np.sqrt(np.diag(scale))
    return np.clip(scale / np.outer(spreads, spreads), -1.0, 1.0)


def squared_distances(deviations: Floats, root: Floats) -> Floats:
    """Each row's squared Mahalanobis distance."""
    # Multiplying by the inverse is about twice as quick as solving, for hundreds of symbols.
    inverse = linalg.get_lapack_funcs(("trtri",), (root,))[0](root, lower=True)[0]
    whitened = times_triangle(deviations, inverse).T
    return np.einsum("ij,ij->j", whitened, whitened)


def times_triangle(rows: Floats, lower: Floats) -> Floats:
    """`rows @ lower.T`, in half the multiplications."""
    return linalg.get_blas_funcs(("trmm",), (lower,))[0](1.0, lower, rows.T, lower=True).T


def t_log_likelihood(distances: Floats, root: Floats, df: float) -> float:
    size = root.shape[0]
    # betaln keeps its digits where two log-gammas of a large df would cancel.
    gammas = special.gammaln(size / 2) - special.betaln(df / 2, size / 2)
    constant = gammas - 0.5 * size * math.log(df * math.pi) - np.log(np.diag(root)).sum()
    return float(distances.size * constant - 0.5 * (df + size) * np.log1p(distances / df).sum())


def _best_df(distances: Floats, size: int) -> float:
    from scipy.optimize import brentq

    def slope(log_df: float) -> float:
        df = math.exp(log_df)
        by_row = (distances - size) / (df + distances) - np.log1p(distances / df)
        return special.digamma((df + size) / 2) - special.digamma(df / 2) + by_row.mean()

    # Beyond this the slope drowns in rounding, and the t is a normal for every purpose.
    low, high = math.log(MIN_DF), math.log(10 * NEARLY_NORMAL_DF)
    if slope(high) >= 0.0:
        return MAX_DF
    if slope(low) <= 0.0:
        return MIN_DF
    return math.exp(brentq(slope, low, high, xtol=1e-12))  # pyright: ignore[reportArgumentType]
