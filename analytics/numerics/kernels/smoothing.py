"""Sums of a smoothing kernel over a sorted sample. Only the points within its reach are visited.

A Gaussian kernel reaches thousands of points, so it takes them a group at a time. About a group's
centre, the sum of its kernels is a series in Hermite polynomials, whose coefficients are the sums
of the powers of its points (Greengard and Strain's fast Gauss transform).
"""

import math

import numpy as np

from ...arrays import Floats
from ..compiled import compiled, exact
from ..sorted_window import count_up_to

GAUSSIAN, BOX, TRIANGULAR = range(3)
DENSITY, SURVIVAL, EXCESS = range(3)
# How far each kernel reaches when its standard deviation is 1. The Gaussian's has rounded to 0.
REACH = (8.5, math.sqrt(3.0), math.sqrt(6.0))

# A group is at most a bandwidth wide, so the first term left out is below 1e-17 of a kernel.
_TERMS = 22
_LOWEST, _HIGHEST, _SUMS = range(3)


@compiled
def group_points(ascending: Floats, bandwidth: float) -> Floats:
    """A column for each group: its ends, then its sums of offset^k / k! from k = 0."""
    count, first = 0, 0
    while first < ascending.size:
        count, first = count + 1, count_up_to(ascending, ascending[first] + bandwidth)
    groups, powers = np.empty((_SUMS + _TERMS, count)), np.empty(ascending.size)
    first = 0
    for group in range(count):
        points = ascending[first : count_up_to(ascending, ascending[first] + bandwidth)]
        groups[_LOWEST, group], groups[_HIGHEST, group] = points[0], points[-1]
        centre = 0.5 * (points[0] + points[-1])
        for i in range(points.size):
            powers[i] = 1.0
        for k in range(_TERMS):
            total, unit = 0.0, 1.0 / (bandwidth * (k + 1))
            for i in range(points.size):
                total += powers[i]
                powers[i] *= (points[i] - centre) * unit
            groups[_SUMS + k, group] = total
        first += points.size
    return groups


@exact
def _gaussian_sum(groups: Floats, group: int, figure: int, z: float) -> float:
    """Of a group whose centre lies z below the loss. Each figure is the integral of the last."""
    series, polynomial, before = 0.0, 1.0, 0.0
    is_one_value = groups[_LOWEST, group] == groups[_HIGHEST, group]
    for k in range((1 if is_one_value else _TERMS) - figure):
        series += groups[_SUMS + figure + k, group] * polynomial
        polynomial, before = z * polynomial - k * before, polynomial
    density = math.exp(-0.5 * z * z) / math.sqrt(2.0 * math.pi)
    if figure == DENSITY:
        return density * series
    count, beyond = groups[_SUMS, group], 0.5 * math.erfc(z / math.sqrt(2.0))
    if figure == SURVIVAL:
        return count * beyond + density * series
    return count * (density - z * beyond) + groups[_SUMS + 1, group] * beyond + density * series


@exact
def gaussian_sums(groups: Floats, bandwidth: float, figure: int, at: Floats) -> Floats:
    """The sum of a figure over the sample's Gaussian kernels, in units of the bandwidth."""
    sums, reach = np.empty(at.size), REACH[GAUSSIAN] * bandwidth
    for index in range(at.size):
        loss, total = at[index], 0.0
        for group in range(groups.shape[1] - 1, -1, -1):
            lowest, highest = groups[_LOWEST, group], groups[_HIGHEST, group]
            if highest <= loss - reach:
                break
            z = (loss - 0.5 * (lowest + highest)) / bandwidth
            if not lowest > loss + reach:
                total += _gaussian_sum(groups, group, figure, z)
            elif figure == SURVIVAL:
                total += groups[_SUMS, group]
            elif figure == EXCESS:
                total += groups[_SUMS + 1, group] - z * groups[_SUMS, group]
        sums[index] = total
    return sums


@compiled
def _upper_half(kernel: int, figure: int, z: float) -> float:
    """The kernel's density at z >= 0, its mass beyond z, or its mean excess over z."""
    room = max(REACH[kernel] - z, 0.0)
    value, power = (0.5 / REACH[kernel], 0) if kernel == BOX else (room / 6.0, 1)
    for integrations in range(1, figure + 1):
        value *= room / (power + integrations)
    return value


@compiled
def bounded_sums(
    ascending: Floats, bandwidth: float, kernel: int, figure: int, at: Floats
) -> Floats:
    """The same for the box or the triangular kernel, point by point."""
    sums, reach = np.empty(at.size), REACH[kernel] * bandwidth
    for index in range(at.size):
        loss = at[index]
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
        sums[index] = below + above
    return sums
