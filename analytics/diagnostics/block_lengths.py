"""Calendar blocks of several lengths, to see how much the GEV's fit depends on the choice."""

import numpy as np

from ..arrays import Dates, Flags, Floats, Integers
from ..models.sample import Blocks

# In months; 0 stands for a Monday-to-Sunday week.
BLOCK_LENGTHS = {"1 week": 0, "1 month": 1, "2 months": 2, "3 months": 3, "12 months": 12}

_COMPLETE_SHARE = 0.8
_DAYS_FROM_MONDAY_TO_EPOCH = 3


def calendar_blocks(losses: Floats, dates: Dates, months: int) -> Blocks:
    """The complete blocks, by the rule of the `block_maxima` table."""
    if not losses.size:
        return Blocks(losses, 0.0)
    starts, sizes, is_complete = calendar_spans(dates, months)
    return Blocks(
        np.maximum.reduceat(losses, starts)[is_complete], float(sizes[is_complete].mean())
    )


def calendar_spans(dates: Dates, months: int) -> tuple[Integers, Integers, Flags]:
    """For each block that has dates: its first index, its size, and whether it is complete."""
    if months:
        first, last = dates[[0, -1]].astype("datetime64[M]").astype(np.int64) // months
        edges = (months * np.arange(first, last + 2)).astype("datetime64[M]")
    else:
        days = dates[[0, -1]].astype("datetime64[D]").astype(np.int64)
        first, last = (days + _DAYS_FROM_MONDAY_TO_EPOCH) // 7
        edges = (7 * np.arange(first, last + 2) - _DAYS_FROM_MONDAY_TO_EPOCH).astype(
            "datetime64[D]"
        )
    indexes = dates.searchsorted(edges.astype(dates.dtype))
    sizes = indexes[1:] - indexes[:-1]
    starts, sizes = indexes[:-1][sizes > 0], sizes[sizes > 0]
    ranked = np.sort(sizes)
    median = 0.5 * (ranked[(ranked.size - 1) // 2] + ranked[ranked.size // 2])
    is_complete = sizes >= _COMPLETE_SHARE * median
    is_complete[1:-1] = True
    return starts, sizes, is_complete
