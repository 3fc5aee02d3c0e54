"""VaR and ES over several periods from a filter's volatilities, for many windows at once.

It needs no recursion and no random draws. With S a blend of the next volatility and the window's
mean one, it averages two figures: sqrt(h) * S times the one-period residual's, and S times that of
the window's overlapping h-period losses, each divided by the S at its start.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..forecasting.compounding import Compounding
from ..numerics.kernels.filtered_sums import standardize_sums
from .distributions import ForecastDistributions, ResidualDistribution

Figures = Callable[[ResidualDistribution, Floats], tuple[Floats, Floats]]


def filtered_sums(
    distributions: ForecastDistributions,
    confidences: Floats,
    horizon: int,
    compounding: Compounding,
    sums: Floats | None = None,
    *,
    stretch: int | None = None,
    figures_of: Figures = lambda fit, confidences: fit.var_and_es(confidences),
) -> tuple[Floats, Floats]:
    """VaR and ES over the `horizon` periods after each window, with a column for each confidence.

    They are NaN where the window has no fit, or too few spans for its residual distribution.
    `sums` gives the loss over the span that begins with each filtered loss, where compounding
    does not: a book left untouched drifts from its weights, and may lose more than it is worth.
    `stretch` is the number of the windows' losses that make up the horizon, if they are not those
    of one period.
    """
    with np.errstate(all="ignore"):  # failed windows run through the formulas too
        figures = [
            _of_member(m, confidences, horizon, stretch or horizon, compounding, sums, figures_of)
            for m in distributions.members
        ]
    value_at_risk, shortfall = np.mean(figures, axis=0)
    return value_at_risk, shortfall


def _of_member(
    one_period: ResidualDistribution,
    confidences: Floats,
    horizon: int,
    stretch: int,
    compounding: Compounding,
    sums: Floats | None,
    figures_of: Figures,
) -> Floats:
    filtered = one_period.filtered
    if filtered.past_volatility is None:
        raise TypeError("Filtered sums need windows that keep the past volatility.")
    losses, starts, _ = filtered.spans
    drift, residuals = stretch * filtered.location, np.empty_like(filtered.ascending)
    lasting = filtered.lasting_volatility
    scale = standardize_sums(
        compounding.over_spans(losses, horizon) if sums is None else sums,
        starts,
        filtered.counts,
        filtered.past_volatility,
        filtered.volatility if lasting is None else lasting,
        drift,
        horizon,
        residuals,
    )
    for day, widening in enumerate(filtered.widenings or ()):
        if widening and filtered.counts[day]:
            factors = widening(horizon)
            residuals[day, : factors.size - 1] /= factors[:-1]
            scale[day] *= factors[-1]
    residuals.sort(axis=1)
    counts = np.maximum(filtered.counts - horizon + 1, 0)
    summed = one_period.fit_spans(
        replace(filtered, location=drift, volatility=scale, ascending=residuals, counts=counts)
    )
    # The rule of the square root, applied to the one-period figures at the blended scale.
    location, ratio = filtered.location[:, None], (scale / filtered.volatility)[:, None]
    shocks = ratio * (np.array(figures_of(one_period, confidences)) - location)
    scaled = drift[:, None] + compounding.repeated(shocks, math.sqrt(stretch))
    largest = compounding.largest_loss if sums is None else math.inf
    figures = 0.5 * (scaled + np.minimum(figures_of(summed, confidences), largest))
    if lasting is not None and stretch > 1:  # what is known of tomorrow is inside the horizon too
        first = np.array(figures_of(one_period, confidences))
        figures = np.where(first > 0.0, np.maximum(figures, first), figures)
    return np.where((one_period.is_fitted & summed.is_fitted)[:, None], figures, np.nan)
