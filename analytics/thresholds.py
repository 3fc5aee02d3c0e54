"""Where the tail begins, for samples that do not come from the warehouse."""

from collections.abc import Mapping

import numpy as np

from .arrays import Floats
from .sample import Exceedances, ThresholdRule

DEFAULT_QUANTILE = 0.9


def find_exceedances(losses: Floats, rule: ThresholdRule | None) -> Exceedances:
    threshold = find_threshold(losses, {"quantile": DEFAULT_QUANTILE} if rule is None else rule)
    return Exceedances(threshold, losses[losses > threshold] - threshold)


def find_threshold(losses: Floats, rule: ThresholdRule) -> float:
    match list(rule.items()) if isinstance(rule, Mapping) else [("loss", rule)]:
        case [("quantile", level)]:
            return float(np.quantile(losses, level))
        case [("mad", multiple)]:
            median = np.median(losses)
            return float(median + multiple * np.median(np.abs(losses - median)))
        case [("loss", loss)]:
            return float(loss)
    raise ValueError(f"A threshold is a loss, or one of quantile, mad and loss; not {rule!r}.")
