"""Simulated futures, in which each period's shock moves the next one's volatility."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from ..arrays import Floats
from ..numerics.kernels.variance import BETA, LOCATION, OMEGA, ON_GAIN, ON_LOSS
from .base import ScaledDistributions, VolatilityModel


def simulate_losses(
    model: VolatilityModel, horizon: int, paths: int, generator: np.random.Generator
) -> Iterator[Floats]:
    """Each period's losses in turn, one for each path."""
    distributions = cast(ScaledDistributions, model.distributions)
    location, omega, on_gain, on_loss, beta = distributions.filtered.filters[
        0, [LOCATION, OMEGA, ON_GAIN, ON_LOSS, BETA]
    ]
    residuals = distributions.filtered.to_residuals(distributions.equally_likely_losses())
    # The filter expects a shock to renew its mean weight. Real residuals do so only roughly, and
    # over a long horizon the difference would compound.
    renewal = np.where(residuals > 0.0, on_loss, on_gain) * residuals**2
    if renewal.any():
        renewal *= 0.5 * (on_gain + on_loss) / renewal.mean()
    variance = np.full(paths, distributions.filtered.volatility[0] ** 2)
    for _ in range(horizon):
        drawn = generator.integers(residuals.size, size=paths)
        yield location + np.sqrt(variance) * residuals[drawn]
        variance = omega + (renewal[drawn] + beta) * variance
