"""Simulated futures, in which each period's shock moves the next one's volatility."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats
from ..numerics.kernels.variance import BETA, LOCATION, OMEGA, ON_GAIN, ON_LOSS
from .distributions import ResidualDistribution


def simulate_losses(
    distributions: ResidualDistribution, horizon: int, paths: int, generator: np.random.Generator
) -> Iterator[Floats]:
    """Each period's losses in turn, one for each path."""
    filtered = distributions.filtered
    if filtered.recursion is None:
        raise TypeError("This filter cannot be simulated: give its model another horizon_method.")
    location, omega, on_gain, on_loss, beta = filtered.recursion[
        0, [LOCATION, OMEGA, ON_GAIN, ON_LOSS, BETA]
    ]
    residuals = filtered.to_residuals(distributions.equally_likely_losses())
    renewal = np.where(residuals > 0.0, on_loss, on_gain) * residuals**2
    # The fit keeps the persistence at most 1 for symmetric residuals of variance 1. Those drawn
    # here can take it above, and the variance would then explode, so it is held to the same limit.
    if renewal.mean() > (room := max(1.0 - beta, 0.0)):
        renewal *= room / renewal.mean()
    variance = np.full(paths, filtered.volatility[0] ** 2)
    for _ in range(horizon):
        drawn = generator.integers(residuals.size, size=paths)
        yield location + np.sqrt(variance) * residuals[drawn]
        variance = omega + (renewal[drawn] + beta) * variance
