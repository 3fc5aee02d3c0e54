"""Time values by Monte Carlo, for options on a forward of 1 with no discounting."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..models.base import WholeDistribution

# Paths held at once. Rescaling a batch biases a price by about 1 / its size: far below its error.
_BATCH = 2**17
_GRID = 1001


@dataclass(frozen=True)
class Walk:
    """A log price that falls each step by a draw from the model of the loss."""

    model: WholeDistribution
    max_move: float
    steps_a_year: int
    jumps: str = "bernoulli"  # how a model with jumps counts a day's jumps
    stretch: float = 1.0  # multiplies each capped step, to reach a set volatility

    def steps(self, days: int) -> int:
        return max(round(days * self.steps_a_year / 365), 1)

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        """One step's capped log losses."""
        losses = self.model.sample_with_jumps(size, generator, self.jumps)
        return np.clip(losses, -self.max_move, self.max_move)

    def scale(self, days: int) -> float:
        """Undoes the rounding of the steps, so that variance grows with calendar time."""
        return self.stretch * math.sqrt(days * self.steps_a_year / 365 / self.steps(days))

    def volatility(self) -> float:
        """A year's volatility of the capped steps, by quadrature, so it adds no noise."""
        lower, median, upper = (float(self.model.quantile(level)) for level in (0.25, 0.5, 0.75))
        unit = max(upper - lower, 1e-6 * self.max_move)
        low, high = np.arcsinh((np.array([-self.max_move, self.max_move]) - median) / unit)
        edges = median + unit * np.sinh(np.linspace(low, high, _GRID))
        masses = np.diff(self.model.cdf(edges), prepend=0.0, append=1.0)
        points = np.concatenate([edges[:1], 0.5 * (edges[1:] + edges[:-1]), edges[-1:]])
        return math.sqrt(self.steps_a_year * masses @ (points - masses @ points) ** 2)


class Estimates(NamedTuple):
    """Simulated time values and how far to trust them, with one entry per strike."""

    time_value: Floats
    std_error: Floats
    crossings: Floats  # paths that ended beyond the strike, seen from the forward
    concentration: Floats  # the largest share of the mean terminal price that one path carried


def simulate(
    walk: Walk, moneyness: Mapping[int, Floats], paths: int, generator: np.random.Generator
) -> dict[int, Estimates]:
    """Price the strikes of each expiry, given in days, from one set of paths."""
    batches = -(-paths // _BATCH)
    totals = {days: np.zeros((4, strikes.size)) for days, strikes in moneyness.items()}
    for batch in range(batches):
        size = (paths + batch) // batches
        # A stream for each batch, so that adding a later expiry leaves the earlier prices alone.
        (stream,) = generator.spawn(1)
        log_price, step = np.zeros(size), 0
        for days in sorted(moneyness):
            for _ in range(walk.steps(days) - step):
                log_price -= walk.draw(size, stream)
            step = walk.steps(days)
            terminal = np.sort(np.exp(walk.scale(days) * (log_price - log_price.max())))
            terminal /= terminal.mean()
            totals[days][:3] += _payoff_sums(terminal, moneyness[days])
            totals[days][3] = np.maximum(totals[days][3], terminal[-1] / size)
    return {
        days: Estimates(payoffs / paths, np.sqrt(squares) / paths, crossings, share)
        for days, (payoffs, squares, crossings, share) in totals.items()
    }


def _payoff_sums(ascending: Floats, strikes: Floats) -> Floats:
    """For the out-of-the-money option at each strike: summed payoffs, squared errors and count.

    Rescaling makes the terminal price a control variate: to first order the estimate is the mean
    of payoff - delta * terminal, so that is the quantity whose variance gives the error.
    """
    n = ascending.size
    is_call = strikes >= 1.0
    below = np.searchsorted(ascending, strikes)
    count = np.where(is_call, n - below, below)

    def sum_beyond(values: Floats) -> Floats:
        from_below = np.append(0.0, np.cumsum(values))
        from_above = np.append(0.0, np.cumsum(values[::-1]))
        return np.where(is_call, from_above[count], from_below[count])

    # In moves from the forward, which keeps the squares from cancelling at a low volatility.
    # A put is minus (move - gap), and that sign drops out of the variance.
    moves, gaps = ascending - 1.0, strikes - 1.0
    first, second = sum_beyond(moves), sum_beyond(moves**2)
    payoffs = first - gaps * count
    delta = (first + count) / n
    payoff_squares = second - gaps * (first + payoffs) - payoffs**2 / n
    squares = payoff_squares - 2 * delta * (second - gaps * first) + delta**2 * (moves @ moves)
    return np.array([np.abs(payoffs), np.maximum(squares, 0.0), count])
