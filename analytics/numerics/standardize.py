"""Every likelihood is searched on data of order one, so that no fit depends on the unit."""

from ..arrays import Floats
from .compiled import compiled


@compiled
def standardize(values: Floats, out: Floats) -> tuple[float, float]:
    """Write (values - centre) / spread; return the mean and the mean absolute deviation used."""
    centre = 0.0
    for i in range(values.size):
        centre += values[i]
    centre /= values.size
    spread = 0.0
    for i in range(values.size):
        spread += abs(values[i] - centre)
    spread /= values.size
    shrink = 1.0 / spread
    for i in range(values.size):
        out[i] = (values[i] - centre) * shrink
    return centre, spread
