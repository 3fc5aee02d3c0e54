"""The fits that the data cannot reject, from which every profile-likelihood interval is read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Floats, Values


class _Fits(Protocol):
    """A model whose parameters are arrays, with one entry per fit."""

    @property
    def xi(self) -> Values: ...

    def quantile(self, confidence: Values) -> Values: ...

    def tail_mean(self, confidence: Values) -> Values: ...


@dataclass(frozen=True)
class LikelihoodRegion:
    """Fits spread over the edge of a 95% likelihood region; see numerics/profile_likelihood.py."""

    fits: _Fits
    is_closed: bool  # whether the likelihood bounds xi from above

    def quantile_ends(self, confidences: Sequence[float]) -> Floats:
        """A row of (lower, upper) for each confidence."""
        with np.errstate(over="ignore"):
            quantiles = self.fits.quantile(np.array(confidences)[:, None])
        upper = quantiles.max(axis=1) if self.is_closed else np.full(len(confidences), np.inf)
        return np.column_stack([quantiles.min(axis=1), upper])
