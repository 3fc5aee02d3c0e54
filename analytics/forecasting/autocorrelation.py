"""Warns where returns follow on from one another, so that risk does not scale as usual with time.

The evidence is Lo and MacKinlay's variance ratio: the variance of a sum of q returns over q times
that of one. It is 1 for uncorrelated returns, whatever their volatility does.
"""

import numpy as np

from ..arrays import Flags, Floats, Integers
from ..caveats import Caveats, OfFit
from ..numerics.kernels.autocorrelation import autocorrelations

_LONGEST_SUM = 10  # beyond this a window says too little about the ratio
_CLEAR = 3.0  # standard errors
# Ratios within these bounds are common in liquid markets. A low ratio errs on the safe side.
_USUAL_FOR_TWO, _USUAL_FOR_MORE = (0.75, 1.15), (0.5, 1.4)


def autocorrelation_in_windows(
    losses: Floats, starts: Integers, ends: Integers, horizon: int, *, is_allowed_for: bool
) -> list[Caveats]:
    """For each window, a warning or none. `is_allowed_for`: the figure rests on whole spans."""
    periods = min(horizon, _LONGEST_SUM)
    with np.errstate(all="ignore"):
        estimates, variances = autocorrelations(losses, starts, ends, periods - 1)
        _, is_clear_at_once = _variance_ratio(estimates, variances, 2, _USUAL_FOR_TWO)
        ratios, is_clear = _variance_ratio(estimates, variances, periods, _USUAL_FOR_MORE)
    # The first lag is the clearest evidence, unless later ones undo what it adds to the ratio.
    low, high = (1.0 + 2.0 * (1.0 - 1.0 / periods) * (bound - 1.0) for bound in _USUAL_FOR_TWO)
    is_clear |= is_clear_at_once & np.where(estimates[:, 0] > 0.0, ratios > high, ratios < low)
    caveats: list[Caveats] = [()] * ends.size
    for day in np.flatnonzero(is_clear):
        effect = "may be too low" if ratios[day] > 1.0 else "may be too high"
        figures = {"first": estimates[day, 0], "periods": periods, "ratio": max(ratios[day], 0.0)}
        effect = "allows for it" if is_allowed_for else effect
        caveats[day] = (OfFit.AUTOCORRELATED(None, effect=effect, **figures),)
    return caveats


def autocorrelation_caveats(losses: Floats, horizon: int, *, is_allowed_for: bool) -> Caveats:
    """The same for one sample."""
    whole = np.array([0]), np.array([losses.size])
    return autocorrelation_in_windows(losses, *whole, horizon, is_allowed_for=is_allowed_for)[0]


def _variance_ratio(
    estimates: Floats, variances: Floats, periods: int, usual: tuple[float, float]
) -> tuple[Floats, Flags]:
    """Each window's ratio, and whether it is both unusual and clearly not 1."""
    weights = 2.0 * (1.0 - np.arange(1, periods) / periods)
    ratios = 1.0 + np.sum(weights * estimates[:, : periods - 1], axis=1)
    errors = np.sqrt(np.sum(weights**2 * variances[:, : periods - 1], axis=1))
    is_unusual = (ratios < usual[0]) | (ratios > usual[1])
    return ratios, is_unusual & (np.abs(ratios - 1.0) > _CLEAR * errors)
