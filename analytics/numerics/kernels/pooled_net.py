"""The net of `pooled_gpd`. A row's sums are in one order, wherever it stands among the rows."""

import math

import numpy as np

from ...arrays import Floats, Integers, Values
from ..compiled import compiled, exact, formula
from .residual_distribution import Tails, cdf, quantile

OUTPUTS = 2
START, XI = 0.95, 0.14  # of its GPD
FURTHEST = 6.0  # standard deviations from its mean, to which a feature is held


@exact
def run_net(
    table: Floats, scaling: Floats, first: Floats, second: Floats, edges: Integers, logs: Floats
) -> None:
    """Write each row's two outputs, once for each of `edges`: with the features before it alone.

    `scaling` has the features' means and the inverses of their deviations. `first` has a row for
    each feature and one of biases, and a column for each output and then each hidden unit.
    """
    sums, start = np.empty(first.shape[1]), first[-1].copy()
    absent = np.empty(table.shape[1])
    for feature in range(absent.size):
        absent[feature] = _standard(0.0, scaling[0, feature], scaling[1, feature])
        for unit in range(sums.size):
            start[unit] += absent[feature] * first[feature, unit]
    for t in range(table.shape[0]):
        for unit in range(sums.size):
            sums[unit] = start[unit]
        for stage in range(edges.size):
            for feature in range(edges[stage - 1] if stage else 0, edges[stage]):
                if table[t, feature] != 0.0:
                    value = _standard(table[t, feature], scaling[0, feature], scaling[1, feature])
                    value, weights = value - absent[feature], first[feature]
                    for unit in range(sums.size):
                        sums[unit] += value * weights[unit]
            one, other = sums[0], sums[1]
            for unit in range(second.shape[0]):
                hidden = sums[OUTPUTS + unit] / (1.0 + abs(sums[OUTPUTS + unit]))
                one, other = one + hidden * second[unit, 0], other + hidden * second[unit, 1]
            logs[stage, 0, t], logs[stage, 1, t] = one, other


@exact
def _standard(value: float, mean: float, inverse: float) -> float:
    return min(max((value - mean) * inverse, -FURTHEST), FURTHEST)


@exact
def lay_windows(values: Floats, starts: Integers, counts: Integers, rows: Floats) -> None:
    """Copy each window's values to its row, padded with infinity."""
    for day in range(starts.size):
        for i in range(rows.shape[1]):
            rows[day, i] = values[starts[day] + i] if i < counts[day] else math.inf


@formula
def excess_at(confidence: Values) -> Values:
    """How many scales the net's quantile lies above its threshold."""
    return np.expm1(XI * np.log((1.0 - START) / (1.0 - confidence))) / XI


@compiled
def blended_cdfs(
    ascending: Floats, counts: Integers, tails: Tails, net: Floats, residuals: Floats
) -> Floats:
    """Invert the quantiles of `PooledResiduals`, by halving in -log(1 - level) above START."""
    levels = np.empty(counts.size)
    for day in range(counts.size):
        levels[day], own, weight = math.nan, ascending[day, : counts[day]], net[0, day]
        if not tails[day].k or math.isnan(residuals[day]):
            continue
        levels[day] = cdf(own, tails[day], residuals[day] / net[3, day])
        low, high = -math.log(1.0 - START), 30.0
        for _ in range(40 if levels[day] > START and weight > 0.0 else 0):
            middle = 0.5 * (low + high)
            levels[day] = 1.0 - math.exp(-middle)
            reached = (1.0 - weight) * quantile(own, tails[day], levels[day])
            reached += weight * (net[1, day] + net[2, day] * excess_at(levels[day]))
            low, high = (middle, high) if reached < residuals[day] else (low, middle)
    return levels
