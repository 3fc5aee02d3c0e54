"""The power transform that the GEV and the GPD share, exact as xi passes through zero."""

import numpy as np
from scipy import special

from ..arrays import Values

# Below this shape the likelihood is not regular, and its curvature gives no standard errors.
LOWEST_REGULAR_XI = -0.5
IRREGULAR = "The likelihood is not regular here (as for xi below -0.5), so there is no interval."


def stretch(log_rarity: Values, xi: Values) -> Values:
    """(exp(xi * log_rarity) - 1) / xi."""
    return log_rarity * special.exprel(xi * log_rarity)


def unstretch(z: Values, xi: Values) -> Values:
    """log(1 + xi * z) / xi, the inverse of `stretch`; infinite outside the support."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(xi == 0.0, z, np.log1p(np.maximum(xi * z, -1.0)) / xi)


def why_no_mean(xi: float) -> str | None:
    """The reason that a tail of this shape has no ES, or None if it has one."""
    return f"The mean is infinite: xi is {xi:.3g}, not below 1." if xi >= 1.0 else None


def tail_index(xi: float) -> float | None:
    """The order from which moments are infinite; None where the tail is not heavy."""
    return 1.0 / xi if xi > 0.0 else None


def excess_log_density(excess: Values, scale: Values, xi: Values) -> Values:
    """The GPD's log density. At xi = -1 it is the uniform's, upper end included."""
    z = excess / scale
    with np.errstate(invalid="ignore"):
        decay = np.where(xi == -1.0, 0.0, (1.0 + xi) * unstretch(z, xi))
    return np.where(xi * z < -1.0, -np.inf, -np.log(scale) - decay)
