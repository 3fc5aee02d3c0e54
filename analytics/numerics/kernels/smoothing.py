"""Sums of a smoothing kernel over a sorted sample. Only the points within its reach are visited."""

import math

import numpy as np

from ...arrays import Floats
from ..compiled import compiled
from ..sorted_window import count_up_to

GAUSSIAN, BOX, TRIANGULAR = range(3)
DENSITY, SURVIVAL, EXCESS = range(3)
# How far each kernel reaches when its standard deviation is 1. The Gaussian's has rounded to 0.
REACH = (8.5, math.sqrt(3.0), math.sqrt(6.0))


@compiled
def _upper_half(kernel: int, figure: int, z: float) -> float:
    """The kernel's density at z >= 0, its mass beyond z, or its mean excess over z."""
    if kernel == GAUSSIAN:
        if figure == SURVIVAL:
            return 0.5 * math.erfc(z / math.sqrt(2.0))
        density = math.exp(-0.5 * z * z) / math.sqrt(2.0 * math.pi)
        return density if figure == DENSITY else density - 0.5 * z * math.erfc(z / math.sqrt(2.0))
    room = max(REACH[kernel] - z, 0.0)
    value, power = (0.5 / REACH[kernel], 0) if kernel == BOX else (room / 6.0, 1)
    for integrations in range(1, figure + 1):
        value *= room / (power + integrations)
    return value


@compiled
def smoothed(ascending: Floats, bandwidth: float, kernel: int, figure: int, at: Floats) -> Floats:
    """The mean of a figure over the sample's kernels, in units of the bandwidth."""
    means, reach = np.empty(at.size), REACH[kernel] * bandwidth
    for place in range(at.size):
        loss = at[place]
        first, last = count_up_to(ascending, loss - reach), count_up_to(ascending, loss + reach)
        middle = count_up_to(ascending, loss)
        below = above = 0.0
        for i in range(first, middle):
            below += _upper_half(kernel, figure, (loss - ascending[i]) / bandwidth)
        for i in range(middle, last):
            above += _upper_half(kernel, figure, (ascending[i] - loss) / bandwidth)
        if figure == SURVIVAL:
            above = ascending.size - middle - above
        elif figure == EXCESS:
            for i in range(middle, ascending.size):
                above += (ascending[i] - loss) / bandwidth
        means[place] = (below + above) / ascending.size
    return means
