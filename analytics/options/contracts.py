"""A book's unexpired options, and conversions between their prices and time values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers, Values
from .black_scholes import implied_spread, intrinsic_value, time_value
from .simulation import Estimates, Walk, simulate

# A time value below this share of its price is rounding error.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Contracts:
    """European options on one underlying, with one array entry per option."""

    days: Integers
    strikes: Floats
    is_call: Values
    spot: float
    growth_rate: float  # interest less dividends
    discount_rate: float

    @cached_property
    def years(self) -> Floats:
        return self.days / 365

    @cached_property
    def forwards(self) -> Floats:
        return self.spot * np.exp(self.growth_rate * self.years)

    @cached_property
    def moneyness(self) -> Floats:
        return self.strikes / self.forwards

    @cached_property
    def unit(self) -> Floats:
        """The discounted forward, which converts a time value to money."""
        return self.forwards * np.exp(-self.discount_rate * self.years)

    @cached_property
    def strike_ids(self) -> Integers:
        """The same for the call and the put at one strike and expiry."""
        return np.unique(self.days + 1j * self.strikes, return_inverse=True)[1]

    def prices(self, time_values: Floats) -> Floats:
        return self.unit * (time_values + intrinsic_value(self.moneyness, self.is_call))

    def time_values(self, prices: Floats) -> Floats:
        values = prices / self.unit - intrinsic_value(self.moneyness, self.is_call)
        return np.where(values > _ROUNDING * prices / self.unit, values, np.nan)

    def black_scholes(self, volatility: float) -> Floats:
        return self.prices(time_value(self.moneyness, volatility * np.sqrt(self.years)))

    def implied_volatility(self, time_values: Floats) -> Floats:
        return implied_spread(self.moneyness, time_values) / np.sqrt(self.years)

    def estimate(self, walk: Walk, paths: int, generator: np.random.Generator) -> Estimates:
        places = {days: self.days == days for days in np.unique(self.days).tolist()}
        moneyness = {days: self.moneyness[mask] for days, mask in places.items()}
        columns = np.empty((len(Estimates._fields), self.days.size))
        for days, estimates in simulate(walk, moneyness, paths, generator).items():
            columns[:, places[days]] = estimates
        return Estimates(*columns)

    def parity_forwards(self, market_prices: Floats) -> dict[int, tuple[float, float]]:
        """By expiry: the forward, and the one that the call and put nearest the money imply."""
        signed = np.where(self.is_call, 1.0, -1.0) * market_prices / self.unit
        is_pair = np.bincount(self.strike_ids)[self.strike_ids] == 2
        call_less_put = np.bincount(self.strike_ids, signed)[self.strike_ids]
        found = {}
        for place in np.argsort(-np.abs(call_less_put)):
            if is_pair[place] and np.isfinite(call_less_put[place]):
                forward = self.forwards[place]
                quoted = self.strikes[place] + forward * call_less_put[place]
                found[int(self.days[place])] = forward, quoted
        return dict(sorted(found.items()))
