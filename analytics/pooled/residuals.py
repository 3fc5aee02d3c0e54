"""The distribution of `pooled_gpd`: from 95% up, a mean of the net's quantiles and the window's.

Below that it is the window's own, stretched to meet that mean.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers
from ..caveats import Stored
from ..numerics.kernels import pooled_net
from ..numerics.kernels.pooled_net import START, XI, excess_at
from ..numerics.kernels.predictive_gpd import Prior
from ..volatility.distributions import ResidualDistribution
from ..volatility.filters import Filtered
from ..volatility.predictive import PredictiveGpdResiduals

# The net has half the say while the window's 95% quantile is within the first of these multiples
# of its own. From the second on, the series is like none that it was trained on.
_LIKE, _UNLIKE = np.log([1.4, 2.0])


@dataclass(frozen=True)
class WindowResiduals(PredictiveGpdResiduals):
    """The prior is wide, since the net's half of the mean already draws xi towards its usual."""

    prior = Prior(mean=0.15, width=0.3)


@dataclass(frozen=True)
class PooledResiduals(WindowResiduals):
    parameter_names = ("volatility_var", "net_weight", "xi")

    @property
    def parameters(self) -> dict[str, Floats]:
        found, value_at_risk = self.filtered.parameters, self.var_and_es(np.array([0.99]))[0][:, 0]
        plain = found["volatility"] * value_at_risk / self.filtered.volatility
        return found | {"volatility_var": plain, "net_weight": self._net[0], "xi": self.tails["xi"]}

    def fit_spans(self, filtered: Filtered) -> ResidualDistribution:
        """The net knows only one period."""
        return WindowResiduals.fit(filtered)

    def var_and_es(self, confidences: Floats) -> tuple[Floats, Floats]:
        levels = np.append(confidences, START)
        own_var, own_es = super().var_and_es(levels)
        weight, threshold, scale, stretch = self._net[:, :, None]
        excesses, unit = excess_at(np.maximum(levels, START)), self.filtered.volatility[:, None]
        net_var = unit * (threshold + scale * excesses)
        net_es = net_var + unit * scale * (1.0 + XI * excesses) / (1.0 - XI)
        value_at_risk = own_var + weight * (net_var - own_var)
        shortfall = own_es + weight * (net_es - own_es)
        if (is_low := levels < START).any():
            beyond = (1.0 - START) / (1.0 - levels) * (shortfall - stretch * own_es)[:, -1:]
            value_at_risk = np.where(is_low, stretch * own_var, value_at_risk)
            shortfall = np.where(is_low, stretch * own_es + beyond, shortfall)
        return value_at_risk[:, :-1], shortfall[:, :-1]

    def cdf(self, losses: Floats) -> Floats:
        return pooled_net.blended_cdfs(*self._rows, self._net, self.filtered.to_residuals(losses))

    def _tail_warnings(self) -> Integers:
        return super()._tail_warnings() | Stored.UNLIKE_TRAINING.bit * (self._net[0] < 0.25)

    @cached_property
    def _net(self) -> Floats:
        """Rows of its weight, threshold and scale, and of the stretch below the threshold."""
        threshold, scale = (self.filtered.parameters[f"net_{n}"] for n in ("threshold", "scale"))
        own = super().var_and_es(np.array([START]))[0][:, 0] / self.filtered.volatility
        ratio = np.maximum(own / threshold, 1e-9)
        weight = np.interp(np.abs(np.log(ratio)), [_LIKE, _UNLIKE], [0.5, 0.0])
        return np.array([weight, threshold, scale, 1.0 + weight * (1.0 / ratio - 1.0)])
