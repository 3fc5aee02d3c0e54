"""What a history says in money: the newest forecast's mean loss, and figures too large to be."""

import math
from typing import NamedTuple

import numpy as np

from .. import warning_flags
from ..amounts import Valuation
from ..arrays import Floats, Integers
from ..models.base import Model
from .windows import Forecasts, Windows


class InMoney(NamedTuple):
    """A history's warnings with those about money added, and the ES of its newest forecast."""

    warnings: Integers
    # At each confidence, the mean share of the position lost beyond VaR; NaN for none.
    shortfall_shares: Floats


def in_money(
    model: type[Model],
    forecasts: Forecasts,
    newest: Windows | None,
    *,
    is_log: bool,
    is_short: bool,
    is_absolute: bool = False,
) -> InMoney:
    """`newest` ends with the window of the last of these forecasts, if that one looks ahead.

    Only it gets the mean of the money lost, which takes far longer than a refit.
    """
    largest = np.fmax(forecasts.value_at_risk, forecasts.expected_shortfall)
    too_large = warning_flags.above_one(
        largest, is_log=is_log, is_short=is_short, is_absolute=is_absolute
    )
    warnings = np.array(forecasts.warnings | too_large, np.int32)
    shortfalls = forecasts.expected_shortfall[-1]
    if newest is None:
        return InMoney(warnings, np.full_like(shortfalls, np.nan))
    shares = shortfalls.copy()
    levels = [level for level, each in enumerate(shortfalls.tolist()) if not math.isnan(each)]
    if is_log and levels:
        fitted, valuation = model.fit_newest(newest), Valuation.of_side(is_short=is_short)
        for level, tail in zip(levels, fitted.tail_losses(newest.confidences[levels]), strict=True):
            shares[level], flags = valuation.mean_share(tail, shortfalls[level])
            warnings[-1, level] |= flags
    return InMoney(warnings, shares)
