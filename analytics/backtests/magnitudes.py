"""Every day's loss beside its VaR. Tests of breaches see one day in a hundred; these see all."""

import math
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats

_SPAN = 20  # days, whose moves are held against the next
_FEWEST_DAYS = 50  # separate ones


class Magnitudes(NamedTuple):
    """NaN where there are too few days to tell."""

    n: int = 0  # separate periods that have a move and a VaR above zero
    # The correlation of the rank of |loss| / VaR with its mean rank just before. It is zero if VaR
    # takes in all that the recent moves say.
    persistence: float = math.nan
    reach: float = math.nan  # the confidence's quantile of |loss| / VaR
    worst: float = math.nan  # the largest loss / VaR
    worst_day: int = 0

    @classmethod
    def of(cls, loss: Floats, value_at_risk: Floats, confidence: float, overlap: int = 1) -> Self:
        """Each loss shares days with the `overlap` - 1 before it."""
        days = np.flatnonzero((value_at_risk > 0.0) & (np.abs(loss) > 0.0))
        if not days.size:
            return cls()
        with np.errstate(over="ignore"):
            ratios = loss[days] / value_at_risk[days]
        n, worst = days.size // overlap, int(ratios.argmax())
        found = cls(n, worst=float(ratios[worst]), worst_day=int(days[worst]))
        if days.size < _FEWEST_DAYS + _SPAN + overlap or n < _SPAN:
            return found
        sizes = np.abs(ratios)
        ascending = np.sort(sizes)
        ranks = np.empty(sizes.size)
        ranks[np.argsort(sizes)] = ascending.searchsorted(ascending)  # ties share a rank
        sums = np.append(0.0, ranks.cumsum())
        before, now = (sums[_SPAN:] - sums[:-_SPAN])[:-overlap], ranks[_SPAN + overlap - 1 :]
        before, now = before - before.mean(), now - now.mean()
        spread = math.sqrt((before * before).sum() * (now * now).sum())
        return found._replace(
            persistence=float((before * now).sum() / spread) if spread else 0.0,
            reach=float(ascending[math.ceil(confidence * (sizes.size - 1))]),
        )
