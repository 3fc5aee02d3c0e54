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
    # Residuals have a variance of only roughly 1, and over a long horizon the error would compound.
    # So their weighted squares are rescaled to the mean that the filter assumes.
    renewal = np.where(residuals > 0.0, on_loss, on_gain) * residuals**2
    if renewal.any():
        renewal *= 0.5 * (on_gain + on_loss) / renewal.mean()
    variance = np.full(paths, filtered.volatility[0] ** 2)
    for _ in range(horizon):
        drawn = generator.integers(residuals.size, size=paths)
        yield location + np.sqrt(variance) * residuals[drawn]
        variance = omega + (renewal[drawn] + beta) * variance
