"""Empirical quantiles in place of a fitted tail, where options leave most losses the same.

Near expiry a payoff is flat over most moves and steep in a few, and no GPD describes that.
"""

from dataclasses import replace
from typing import cast

import numpy as np

from .. import outcomes
from ..arrays import Flags, Floats
from ..caveats import Stored
from ..models.base import Model
from ..models.historical import Historical
from ..volatility.base import VolatilityModel
from ..volatility.distributions import ResidualDistribution
from ..volatility.residuals import EmpiricalResiduals
from .windows import Forecasts, Windows, clip_pit

_TOP_ONE_IN = 10
_FLAT_BELOW = 0.2  # the median excess of the top tenth, over their mean excess
_NEXT_TO_NOTHING, _MOST_STILL = 1e-4, 0.1  # of the largest profit, and of the periods
_ENOUGH = outcomes.OK, outcomes.ON_BOUNDARY, outcomes.TOO_SHORT


def is_flat(ascending: Floats) -> bool:
    if (count := ascending.size // _TOP_ONE_IN) < 2:
        return False
    excesses = ascending[-count:] - ascending[-count - 1]
    return bool(excesses[count // 2] <= _FLAT_BELOW * excesses.mean())


def hides_volatility(returns: Floats) -> bool:
    """Whether these profits are too flat for a filter to learn today's volatility from them."""
    ascending = np.sort(returns)
    is_still = np.abs(returns) <= _NEXT_TO_NOTHING * np.abs(ascending[[0, -1]]).max()
    return bool(is_still.mean() > _MOST_STILL) or is_flat(ascending) or is_flat(-ascending[::-1])


def guarded_figures(fit: ResidualDistribution, confidences: Floats) -> tuple[Floats, Floats]:
    """VaR and ES: the residuals' own in the windows that are flat."""
    own = EmpiricalResiduals(fit.filtered).var_and_es(confidences)
    value_at_risk, shortfall = np.where(_are_flat(fit)[:, None], own, fit.var_and_es(confidences))
    return value_at_risk, shortfall


def empirical_figures(losses: Floats, confidences: Floats) -> Floats:
    """A row of VaR and one of ES."""
    model = Historical(n=losses.size, ascending=np.sort(losses))
    return np.array([model.quantile(confidences), model.tail_mean(confidences)])


def guard(model: type[Model], windows: Windows, made: Forecasts) -> Forecasts:
    """Where a filter has been fitted its residuals serve, and elsewhere the losses themselves."""
    figures, pit = np.array([made.value_at_risk, made.expected_shortfall]), made.pit.copy()
    spans = [
        windows.losses[start:end] for start, end in zip(windows.starts, windows.ends, strict=True)
    ]
    takes_losses = ~np.isin(made.outcome, _ENOUGH)
    takes_residuals = np.zeros_like(takes_losses)
    if model.follows_volatility:
        with np.errstate(all="ignore"):  # failed windows run through the formulas too
            fits = cast(type[VolatilityModel], model).fit_windows(windows).members
            are_flat = np.any([_are_flat(fit) for fit in fits], axis=0)
            takes_residuals = are_flat & np.all([fit.filtered.counts > 0 for fit in fits], axis=0)
            takes_residuals &= np.isin(made.outcome, (*_ENOUGH[:2], outcomes.TIED))
            guarded = np.mean([guarded_figures(fit, windows.confidences) for fit in fits], axis=0)
            ranks = [EmpiricalResiduals(fit.filtered).cdf(windows.realized) for fit in fits]
        takes_residuals &= np.isfinite(guarded).all(axis=(0, 2))
        takes_losses &= ~takes_residuals
        figures[:, takes_residuals] = guarded[:, takes_residuals]
        pit[takes_residuals] = np.mean(ranks, axis=0)[takes_residuals]
    elif model is not Historical:
        takes_losses |= np.isin(made.outcome, _ENOUGH[:2]) & [is_flat(np.sort(s)) for s in spans]
    for day in np.flatnonzero(takes_losses):
        figures[:, day] = empirical_figures(spans[day], windows.confidences)
        pit[day] = windows.empirical_pit[day]
    is_guarded = takes_losses | takes_residuals
    return replace(
        made,
        outcome=np.where(is_guarded, outcomes.OK, made.outcome).astype(np.uint8),
        value_at_risk=figures[0],
        expected_shortfall=figures[1],
        pit=np.where(np.isnan(windows.realized), np.nan, clip_pit(pit)),
        warnings=np.where(is_guarded[:, None], Stored.FLAT_PAYOFF.bit, made.warnings),
    )


def _are_flat(fit: ResidualDistribution) -> Flags:
    rows = zip(fit.filtered.ascending, fit.filtered.counts, strict=True)
    return np.array([is_flat(ascending[:count]) for ascending, count in rows])
