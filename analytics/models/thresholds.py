"""Where the tail begins, for samples that do not come from the warehouse."""

import numpy as np

from ..numerics.sorted_window import value_at
from .sample import Exceedances, Sample, ThresholdRule, parse_threshold
from .threshold_stability import automatic_threshold

DEFAULT_QUANTILE = 0.9


def find_exceedances(sample: Sample, rule: ThresholdRule | None) -> Exceedances:
    threshold = find_threshold(sample, {"quantile": DEFAULT_QUANTILE} if rule is None else rule)
    return Exceedances(threshold, sample.above(threshold) - threshold)


def find_threshold(sample: Sample, rule: ThresholdRule) -> float:
    ascending = sample.ascending
    match parse_threshold(rule):
        case "auto", _:
            return sample.shared(automatic_threshold)
        case "quantile", level:
            return value_at(ascending, (ascending.size - 1) * level)
        case "mad", multiple:
            median = value_at(ascending, (ascending.size - 1) * 0.5)
            return float(median + multiple * np.median(np.abs(ascending - median)))
        case _, loss:
            return loss
