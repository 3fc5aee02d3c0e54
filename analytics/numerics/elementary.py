"""The logarithm and the exponential in forms that vectorize, which the C library's do not."""

import math

import numpy as np

from ..arrays import Floats
from .compiled import compiled

_MANTISSA_BITS = 52
_MANTISSA_MASK = (1 << _MANTISSA_BITS) - 1
_EXPONENT_BIAS = 1023
_BITS_OF_ONE = _EXPONENT_BIAS << _MANTISSA_BITS
_BITS_OF_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LARGEST_EXPONENT = 700.0
# Highest power first, down to where the terms are below rounding.
_EXP_SERIES = tuple(1.0 / math.factorial(k) for k in range(13, -1, -1))
_LOG_SERIES = tuple(2.0 / k for k in range(21, 2, -2))
_LONGEST_PRODUCT = 1000  # of mantissas below 2, so it stays under the largest float


@compiled
def sum_of_logs(values: Floats) -> float:
    """Sum the logarithms of positive, finite values.

    Multiply the mantissas, add the exponents, and take one log.
    """
    total = 0.0
    for start in range(0, values.size, _LONGEST_PRODUCT):
        chunk = values[start : start + _LONGEST_PRODUCT]
        product, exponents = 1.0, 0
        for i in range(chunk.size):
            bits = np.float64(chunk[i]).view(np.int64)
            exponents += np.int64(np.uint64(bits) >> _MANTISSA_BITS)  # AVX2 has no signed shift
            product *= np.int64((bits & _MANTISSA_MASK) | _BITS_OF_ONE).view(np.float64)
        # Split the product too: two large, opposite terms would cancel and lose digits.
        mantissa, exponent = math.frexp(product)
        exponents += exponent - _EXPONENT_BIAS * chunk.size
        total += math.log(mantissa) + exponents * math.log(2.0)
    return float(total)


@compiled
def polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Of an even count of terms. The odd and the even ones need not wait for each other."""
    odd, even, square = coefficients[0], coefficients[1], x * x
    for k in range(1, len(coefficients) // 2):
        odd, even = odd * square + coefficients[2 * k], even * square + coefficients[2 * k + 1]
    return odd * x + even


@compiled
def vector_exp(x: float) -> float:
    """A power of two times a short series. Beyond 700 either way it stays as it is there."""
    x = -_LARGEST_EXPONENT if x < -_LARGEST_EXPONENT else x  # `max` might lose a NaN
    x = _LARGEST_EXPONENT if x > _LARGEST_EXPONENT else x
    doublings = np.rint(x / math.log(2.0))
    series = polynomial(_EXP_SERIES, x - doublings * math.log(2.0))
    # By way of 32 bits, since not every processor converts to 64 in vectors.
    exponent = _EXPONENT_BIAS + np.int64(np.int32(0.0 if math.isnan(x) else doublings))
    return series * np.int64(exponent << _MANTISSA_BITS).view(np.float64)


@compiled
def vector_log(x: float) -> float:
    """Of a positive, finite value: its power of two, and the series of 2 atanh for the rest."""
    bits = np.float64(x).view(np.int64)
    doublings = (bits - _BITS_OF_ROOT_HALF) >> _MANTISSA_BITS
    rest = np.int64(bits - (doublings << _MANTISSA_BITS)).view(np.float64)
    ratio = (rest - 1.0) / (rest + 1.0)
    square = ratio * ratio
    series = 2.0 + square * polynomial(_LOG_SERIES, square)
    return np.int32(doublings) * math.log(2.0) + ratio * series
