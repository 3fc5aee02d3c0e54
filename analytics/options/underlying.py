"""What is known of an option's underlying on the day of pricing."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Dates, Floats
from ..market.calendars import own_frequency, periods_a_year, years_before
from ..models.normal import Normal
from ..models.sample import Sample
from ..outcomes import CONSTANT, OK, FitError, require_fit

_OLDEST_SPOT = np.timedelta64(7, "D")
_CAP_IN_DEVIATIONS = 10.0


@dataclass(frozen=True)
class Underlying:
    """The spot price and the past daily losses that a book of options is priced from."""

    spot: float
    sample: Sample  # daily log losses
    steps_a_year: int

    @classmethod
    def known_on(
        cls, as_of: np.datetime64, dates: Dates, prices: Floats, years: int | None
    ) -> Self:
        known = int(np.searchsorted(dates, as_of, side="right"))
        if not known:
            raise FitError("no_price", f"as_of is {as_of}, before the first price on {dates[0]}.")
        if as_of - dates[known - 1] > _OLDEST_SPOT:
            raise FitError(
                "no_price",
                f"as_of is {as_of}, and the last price by then is of {dates[known - 1]}.",
            )
        opening = np.searchsorted(dates, years_before(as_of, years), side="right") if years else 0
        kept = slice(max(int(opening) - 1, 0), known)
        dates, prices = dates[kept], prices[kept]
        if (frequency := own_frequency(dates)) != "daily":
            raise FitError("not_daily", f"Options need daily prices, and these are {frequency}.")
        sample = Sample(0.0 - np.diff(np.log(prices)), dates[1:])
        if (n := sample.losses.size) < Normal.min_sample:
            raise FitError("too_short", f"It needs {Normal.min_sample} returns; there are {n}.")
        require_fit(CONSTANT if sample.is_constant else OK)
        return cls(float(prices[-1]), sample, periods_a_year(dates, "daily"))

    @property
    def volatility(self) -> float:
        return float(self.sample.losses.std(ddof=1)) * math.sqrt(self.steps_a_year)

    @property
    def default_max_move(self) -> float:
        """The cap on a simulated step: the largest past move, or ten deviations if that is more."""
        losses = self.sample.losses
        reach = abs(losses.mean()) + _CAP_IN_DEVIATIONS * losses.std(ddof=1)
        return float(max(np.abs(losses).max(), reach))
