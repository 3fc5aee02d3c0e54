"""Standard errors from the observed information."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np

from ..arrays import Floats
from . import shape
from .newton import Search

Fitted = TypeVar("Fitted", bound=Any)  # a dataclass whose fields are its parameters

Z_95 = 1.959963984540054  # standard errors on each side of a 95% interval

_STEP = 2e-4


def observed_covariance(
    log_densities: Callable[..., Floats], estimates: Sequence[float], sizes: Sequence[float]
) -> Floats | None:
    """Invert the Hessian, taken by central differences. None unless it curves downwards.

    `sizes` gives the natural size of each parameter. `log_densities` gets each parameter as a
    column of values, and returns a row of the observations' terms for each.
    """
    steps, (offsets, weights) = _STEP * np.array(sizes), _stencil(len(sizes))
    shifted = (np.array(estimates) + steps * offsets).T[:, :, None]
    with np.errstate(all="ignore"):
        inverse = _inverse(weights @ log_densities(*shifted).sum(axis=1))
    return None if inverse is None else inverse * np.outer(steps, steps)


def observed_errors(
    model: Fitted, log_densities: Callable[[Fitted], Floats], sizes: Mapping[str, float]
) -> dict[str, float]:
    """Standard errors of the model's parameters that `sizes` names."""
    covariance = observed_covariance(
        lambda *columns: log_densities(replace(model, **dict(zip(sizes, columns, strict=True)))),
        [getattr(model, name) for name in sizes],
        list(sizes.values()),
    )
    return errors_of(covariance, sizes)


def gpd_covariance(excesses: Floats, scale: float, xi: float) -> Floats | None:
    """The covariance of a GPD's (scale, xi); None where the likelihood is not regular."""
    if xi < shape.LOWEST_REGULAR_XI:
        return None
    return observed_covariance(partial(shape.excess_log_density, excesses), (scale, xi), (scale, 1))


def search_errors(search: Search, jacobian: Floats, names: Iterable[str]) -> dict[str, float]:
    """Standard errors from a search's last Hessian; `jacobian` maps its variables to parameters."""
    size = len(jacobian)
    lower = np.tril(search["hessian"][:size, :size])
    inverse = _inverse(np.diag(np.diag(lower)) - lower - lower.T)
    return errors_of(None if inverse is None else jacobian @ inverse @ jacobian.T, names)


def errors_of(covariance: Floats | None, names: Iterable[str]) -> dict[str, float]:
    """Standard errors by name, from a covariance matrix if there is one."""
    if covariance is None:
        return {}
    return dict(zip(names, np.sqrt(np.diag(covariance)).tolist(), strict=False))


def _inverse(information: Floats) -> Floats | None:
    if not np.isfinite(information).all():
        return None
    values, vectors = np.linalg.eigh(information)
    return (vectors / values) @ vectors.T if values[0] > 0.0 else None


@cache
def _stencil(size: int) -> tuple[Floats, Floats]:
    """The offsets to evaluate at, and the weights that turn the values into minus the Hessian."""
    unit = np.eye(size)
    corners = [(a, b) for a in (1, -1) for b in (1, -1)]
    wanted = [(i, j, a, b) for i in range(size) for j in range(size) for a, b in corners]
    offsets, places = np.unique(
        [a * unit[i] + b * unit[j] + 0.0 for i, j, a, b in wanted], axis=0, return_inverse=True
    )
    weights = np.zeros((size, size, len(offsets)))
    for (i, j, a, b), place in zip(wanted, places.ravel(), strict=True):
        weights[i, j, place] -= a * b / 4.0
    return offsets, weights
