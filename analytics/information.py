"""Standard errors from the observed information."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import TypeVar

import numpy as np

from .arrays import Floats
from .model import Model

Fitted = TypeVar("Fitted", bound=Model)

_STEP = 2e-4


def observed_errors(
    model: Fitted, log_likelihood: Callable[[Fitted], float], sizes: Mapping[str, float]
) -> dict[str, float]:
    """Invert the Hessian, taken by central differences.

    `sizes` names the parameters and gives the natural size of each. There are no errors where
    the surface is not curved downwards.
    """
    names, steps = list(sizes), _STEP * np.array(list(sizes.values()))
    estimates = np.array([getattr(model, name) for name in names])

    def shifted(by: Floats) -> float:
        return log_likelihood(
            replace(model, **dict(zip(names, estimates + by * steps, strict=True)))
        )

    unit, information = np.eye(len(names)), np.empty((len(names), len(names)))
    with np.errstate(all="ignore"):
        for i, j in combinations_with_replacement(range(len(names)), 2):
            along, across = unit[i] + unit[j], unit[i] - unit[j]
            curvature = shifted(across) + shifted(-across) - shifted(along) - shifted(-along)
            information[i, j] = information[j, i] = curvature / 4.0
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] <= 0.0:
        return {}
    errors = steps * np.sqrt(np.diag(np.linalg.inv(information)))
    return dict(zip(names, errors.tolist(), strict=True))
