"""A power law, fitted by least squares on the log-log survival plot."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from .. import outcomes
from ..numerics.kernels.gpd import MIN_EXCEEDANCES
from ..outcomes import FitError, require_fit
from .pareto_tail import ParetoTail, least_squares, regression_error
from .sample import Options, Sample
from .thresholds import find_threshold

_DEFAULT_THRESHOLD = {"mad": 3.0}
_LARGEST_EXPONENT = 700.0


@dataclass(frozen=True, kw_only=True)
class PowerLaw(ParetoTail):
    """Survival = zeta * loss^-tail_index above a threshold, by least squares in logs."""

    name = "power_law"
    parameter_names = ("zeta", "tail_index", "threshold")

    zeta: float
    threshold: float

    @classmethod
    def estimate(cls, sample: Sample, options: Options) -> Self:
        rules = options.power_law_threshold, options.threshold, _DEFAULT_THRESHOLD
        threshold = find_threshold(sample, next(rule for rule in rules if rule is not None))
        if threshold <= 0.0:
            reason = f"power_law needs a positive threshold; this one is {threshold:.3g}."
            raise FitError("undefined", reason)
        largest = sample.above(threshold)[::-1]
        k, n = largest.size, sample.losses.size
        if k < MIN_EXCEEDANCES:
            reason = f"power_law needs {MIN_EXCEEDANCES} losses above its threshold; there are {k}."
            raise FitError("too_short", reason)
        log_loss, log_survival = np.log(largest), np.log((np.arange(k) + 0.5) / n)
        require_fit(outcomes.OK if log_loss[0] - log_loss[-1] > 1e-9 else outcomes.THIN_TAIL)
        tail_index = -least_squares(log_loss, log_survival)[0]
        log_zeta = float(log_survival.mean() + tail_index * log_loss.mean())
        if abs(log_zeta) > _LARGEST_EXPONENT:
            raise FitError("undefined", "The largest losses are too alike for a power law.")
        return cls(
            n=k,
            zeta=math.exp(log_zeta),
            tail_index=tail_index,
            threshold=threshold,
            anchor=math.exp((log_zeta - math.log(k / n)) / tail_index),
            anchor_rate=k / n,
        )

    def standard_errors(self) -> dict[str, float]:
        return regression_error(self.tail_index, self.n)
