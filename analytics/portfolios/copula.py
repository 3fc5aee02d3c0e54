"""A t copula: each symbol keeps its own distribution, and extremes tend to come together."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats, Integers
from ..caveats import OfFit
from ..models.base import Model
from ..models.sample import Sample
from ..outcomes import FitError
from .elliptical import (
    cholesky_root,
    correlations,
    squared_distances,
    t_log_likelihood,
    times_triangle,
    weighted_scatter,
)
from .equally_likely import EquallyLikely

_DF_RANGE = (1.0, 300.0)
_MAX_PASSES = 50
_MOST_DRAWS, _FEWEST_DRAWS = 200_000, 20_000
_MOST_CELLS = 25_000_000  # draws times symbols: 200 MB
_CHUNK = 4096
_EXACT_EXTREMES, _KNOT_GAP = 1000, 50
_LARGEST_LOG_RETURN = 100.0


@dataclass(frozen=True)
class Copula:
    correlation: Floats
    df: float | None  # None for a single symbol, which depends on nothing


def fit_copula(returns: Floats, symbols: Sequence[str]) -> Copula:
    """Fit the ranks: the correlation by reweighting, and df by the likelihood of the two."""
    from scipy.optimize import minimize_scalar

    n, size = returns.shape
    if size == 1:
        return Copula(np.ones((1, 1)), None)
    doubled_ranks = np.column_stack([_doubled_ranks(column) for column in returns.T])
    levels = np.arange(1, 2 * n + 1) / (2 * n + 2)
    row_weights = np.ones(n)
    tried: list[tuple[float, Copula]] = []

    def misfit(log_df: float) -> float:
        nonlocal row_weights
        df = math.exp(log_df)
        scores = special.stdtrit(df, levels)[doubled_ranks - 1]
        correlation, row_weights = _fit_correlation(scores, df, row_weights, symbols)
        root = cholesky_root(correlation, symbols)
        joint = t_log_likelihood(squared_distances(scores, root), root, df)
        margins = t_log_likelihood(scores.ravel() ** 2, np.ones((1, 1)), df)
        tried.append((margins - joint, Copula(correlation, df)))
        return margins - joint

    minimize_scalar(misfit, bounds=np.log(_DF_RANGE), method="bounded", options={"xatol": 0.01})
    return min(tried, key=lambda trial: trial[0])[1]


def _doubled_ranks(values: Floats) -> Integers:
    """Twice the rank from 1, which is whole even where tied values share their mean rank."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (2 * np.cumsum(counts) - counts + 1)[places]


def _fit_correlation(
    scores: Floats, df: float, row_weights: Floats, symbols: Sequence[str]
) -> tuple[Floats, Floats]:
    correlation = correlations(weighted_scatter(scores, row_weights))
    for _ in range(_MAX_PASSES):
        distances = squared_distances(scores, cholesky_root(correlation, symbols))
        row_weights = 1.0 / (df + distances)
        previous, correlation = correlation, correlations(weighted_scatter(scores, row_weights))
        if np.abs(correlation - previous).max() < 1e-5:
            break
    return correlation, row_weights


def simulate(
    copula: Copula,
    fit_margin: Callable[[Sample], Model],
    returns: Floats,
    symbols: Sequence[str],
    weights: Floats,
    generator: np.random.Generator,
    *,
    is_log: bool,
) -> EquallyLikely:
    """The copula only orders each margin's evenly spaced quantiles, so margins carry no noise."""
    draws = min(max(_MOST_CELLS // len(symbols), _FEWEST_DRAWS), _MOST_DRAWS)
    table = _draw(copula, symbols, draws, generator)
    why_no_mean, caveats = None, ()
    for column, symbol in enumerate(symbols):
        # Fitted to the losses of the side that is held, whose tail decides whether ES exists.
        side = 1.0 if weights[column] < 0 else -1.0
        try:
            model = fit_margin(Sample(side * returns[:, column]))
        except FitError as error:
            raise FitError(error.status, f"For {symbol}: {error.reason}") from error
        if weights[column] and model.why_no_mean:
            why_no_mean = f"For {symbol}: {model.why_no_mean}"
        if weights[column] and model.warning:
            caveats = (OfFit.OF_HOLDING(symbol, warning=model.warning),)
        ascending = np.sort(side * _even_quantiles(model, draws))
        simple = np.expm1(np.minimum(ascending, _LARGEST_LOG_RETURN)) if is_log else ascending
        table[np.argsort(table[:, column]), column] = simple
    return EquallyLikely(table, weights, is_log, "hazen", why_no_mean, caveats)


def _draw(
    copula: Copula, symbols: Sequence[str], draws: int, generator: np.random.Generator
) -> Floats:
    root = cholesky_root(copula.correlation, symbols)
    table = np.empty((draws, len(symbols)), order="F")
    for start in range(0, draws, _CHUNK):
        chunk = table[start : start + _CHUNK]
        chunk[:] = times_triangle(generator.standard_normal(chunk.shape), root)
        if copula.df is not None:
            chunk /= np.sqrt(generator.chisquare(copula.df, (len(chunk), 1)))
    return table


def _even_quantiles(model: Model, count: int) -> Floats:
    """Exact towards both ends; between them the curve is flat enough to interpolate."""
    places = np.arange(count)
    is_extreme = np.minimum(places, count - 1 - places) < _EXACT_EXTREMES
    knots = places[is_extreme | (places % _KNOT_GAP == 0)]
    return np.interp(places, knots, model.quantile((knots + 0.5) / count))
