"""Events inside a horizon. Each counts once, not once for every period."""

from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Floats
from ..signals import Signals
from .features import event_strengths


class EventDays(NamedTuple):
    """Those of one window, as `Features` has them at its end."""

    strengths: Floats  # for each of its losses and the next
    sizes: Floats
    dates: Dates  # its last few
    signals: Signals

    def widening(self, horizon: int) -> Floats:
        """By how much they widen the span that begins with each loss, and the one that follows."""
        week = "1111100" if np.is_busday(self.dates).all() else "1111111"
        ahead = np.busday_offset(self.dates[-1], np.arange(horizon + 1), weekmask=week)
        days = ahead.view(np.int64)
        coming = event_strengths(self.signals, days[:-1], days[1:])
        strengths = np.hstack([self.strengths, [coming[0, 1:], coming[1, :-1]]])
        variances = np.square(1.0 + np.maximum(self.sizes, 0.0) @ strengths)
        sums = np.append(0.0, variances.cumsum())
        return np.sqrt((sums[horizon:] - sums[:-horizon]) / horizon)
