"""Tests that a sample is normal, whatever its mean and variance."""

import math
import warnings
from typing import NamedTuple

import numpy as np
from scipy import special

from .. import outcomes
from ..arrays import Floats
from ..models.sample import Sample
from ..outcomes import FitError
from .goodness_of_fit import anderson_darling

TESTS = ("shapiro_wilk", "anderson_darling", "jarque_bera")

_MIN_SAMPLE = 8
_LONGEST_SHAPIRO = 5000
_SHORTEST_JARQUE_BERA = 200


class NormalityTest(NamedTuple):
    statistic: float
    p_value: float
    warning: str | None = None


def normality_tests(sample: Sample) -> dict[str, NormalityTest]:
    """Each of TESTS, by name. Raises FitError where the sample is too short or constant."""
    if (n := sample.losses.size) < _MIN_SAMPLE:
        raise FitError("too_short", f"The test needs {_MIN_SAMPLE} returns; there are {n}.")
    outcomes.require_fit(outcomes.CONSTANT if sample.is_constant else outcomes.OK)
    z = (sample.ascending - sample.ascending.mean()) / sample.ascending.std(ddof=1)
    return dict(zip(TESTS, [_shapiro_wilk(z), _anderson_darling(z), _jarque_bera(z)], strict=True))


def _shapiro_wilk(z: Floats) -> NormalityTest:
    from scipy import stats

    # The row carries this warning instead. `catch_warnings` is not safe among threads.
    warnings.filterwarnings("ignore", message="scipy.stats.shapiro: For N > 5000")
    statistic, p_value = stats.shapiro(z)
    warning = f"The p-value is an extrapolation beyond {_LONGEST_SHAPIRO} returns."
    return NormalityTest(
        float(statistic), float(p_value), warning if z.size > _LONGEST_SHAPIRO else None
    )


def _anderson_darling(z: Floats) -> NormalityTest:
    """With D'Agostino and Stephens' p-value. Their last formula turns upwards, hence the cap."""
    statistic = anderson_darling(special.log_ndtr(z), special.log_ndtr(-z))
    a = min(statistic * (1.0 + 0.75 / z.size + 2.25 / z.size**2), 150.0)
    if a < 0.2:
        return NormalityTest(statistic, -math.expm1(-13.436 + 101.14 * a - 223.73 * a * a))
    if a < 0.34:
        return NormalityTest(statistic, -math.expm1(-8.318 + 42.796 * a - 59.938 * a * a))
    if a < 0.6:
        return NormalityTest(statistic, math.exp(0.9177 - 4.279 * a - 1.38 * a * a))
    return NormalityTest(statistic, math.exp(1.2937 - 5.709 * a + 0.0186 * a * a))


def _jarque_bera(z: Floats) -> NormalityTest:
    squares = z * z
    variance = squares.mean()
    skewness, kurtosis = np.mean(squares * z) / variance**1.5, np.mean(squares**2) / variance**2
    statistic = float(z.size * (skewness**2 / 6.0 + (kurtosis - 3.0) ** 2 / 24.0))
    warning = f"The p-value is rough below {_SHORTEST_JARQUE_BERA} returns."
    is_short = z.size < _SHORTEST_JARQUE_BERA
    return NormalityTest(statistic, math.exp(-0.5 * statistic), warning if is_short else None)
