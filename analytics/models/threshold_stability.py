"""How the GPD's shape moves with the threshold, and the automatic threshold that follows."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..numerics import shape
from ..numerics.information import Z_95, gpd_covariance
from ..numerics.kernels.gpd import MIN_EXCEEDANCES, fit_excesses
from ..numerics.newton import new_search
from ..numerics.sorted_window import value_at
from ..outcomes import OUTCOMES, FitError, Outcome
from .sample import Sample

LEVELS = (0.8, 0.825, 0.85, 0.875, 0.9, 0.92, 0.94, 0.95, 0.96, 0.97, 0.98, 0.99, 0.995)
NO_STABLE_THRESHOLD = "No threshold has a GPD fit that the fits at higher thresholds confirm."


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """The fit above one threshold. Where the GPD holds, xi and the modified scale stay level."""

    level: float
    threshold: float
    n: int
    outcome: Outcome
    xi: float | None = None
    modified_scale: float | None = None  # scale - xi * threshold
    xi_error: float | None = None
    modified_scale_error: float | None = None
    # Whether xi lies in the 95% band of every higher threshold; None if none of them has a band.
    is_stable: bool | None = None


def threshold_candidates(sample: Sample) -> list[Candidate]:
    """The GPD fit above each quantile in LEVELS, marked by whether its xi is stable."""
    fits = [_fit_above(sample, level) for level in LEVELS] if sample.losses.size else []
    return [replace(fit, is_stable=_is_stable(fit, fits)) for fit in fits]


def lowest_stable(candidates: list[Candidate]) -> Candidate | None:
    """The candidate that `threshold = "auto"` chooses, if any."""
    return next((candidate for candidate in candidates if candidate.is_stable), None)


def automatic_threshold(sample: Sample) -> float:
    if chosen := lowest_stable(threshold_candidates(sample)):
        return chosen.threshold
    raise FitError("undefined", NO_STABLE_THRESHOLD)


def _fit_above(sample: Sample, level: float) -> Candidate:
    threshold = value_at(sample.ascending, (sample.losses.size - 1) * level)
    excesses = sample.above(threshold) - threshold
    n = excesses.size
    if n < MIN_EXCEEDANCES or sample.is_constant:
        reason = f"The fit needs {MIN_EXCEEDANCES} distinct losses above the threshold."
        return Candidate(
            level=level, threshold=threshold, n=n, outcome=Outcome("too_short", reason)
        )
    code, scale, xi, _ = fit_excesses(excesses.copy(), np.empty(n), new_search(1))
    found = Candidate(level=level, threshold=threshold, n=n, outcome=OUTCOMES[code])
    if found.outcome.reason:
        return found
    found = replace(found, xi=xi, modified_scale=scale - xi * threshold)
    if (covariance := gpd_covariance(excesses, scale, xi)) is None:
        return replace(found, outcome=Outcome("ok", warning=shape.IRREGULAR))
    slopes = np.array([1.0, -threshold])
    return replace(
        found,
        xi_error=math.sqrt(covariance[1, 1]),
        modified_scale_error=math.sqrt(slopes @ covariance @ slopes),
    )


def _is_stable(fit: Candidate, fits: list[Candidate]) -> bool | None:
    if fit.xi is None or fit.xi_error is None:
        return None
    agreements = [
        abs(fit.xi - higher.xi) <= Z_95 * higher.xi_error
        for higher in fits
        if higher.threshold > fit.threshold and higher.xi is not None and higher.xi_error
    ]
    return all(agreements) if agreements else None
