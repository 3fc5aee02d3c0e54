"""What a history says in money: the newest forecast's mean loss, and figures too large to be."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..amounts import FIGURES, Valuation, exact_amount
from ..arrays import Floats, Integers
from ..caveats import above_one, describe_bits
from ..models.base import Model
from ..outcomes import STANDINGS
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
    too_large = above_one(largest, is_log=is_log, is_short=is_short, is_absolute=is_absolute)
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


def newest_risk_rows(
    model: type[Model], forecasts: Forecasts, newest: Windows, position: float, **units: Any
) -> list[dict[str, Any]]:
    """The last of these forecasts in the columns of `latest_risk`, a row for each confidence."""
    money, rows = in_money(model, forecasts, newest, **units), []
    side = {"is_log": units["is_log"], "is_short": units["is_short"]}
    for level, confidence in enumerate(newest.confidences.tolist()):
        losses = forecasts.value_at_risk[-1, level], forecasts.expected_shortfall[-1, level]
        amounts = (
            exact_amount(losses[0], position, **side),
            position * money.shortfall_shares[level],
        )
        row = {}
        for name, loss, amount in zip(FIGURES, losses, amounts, strict=True):
            row |= {name: loss, f"{name}_amount": position * loss, f"{name}_exact_amount": amount}
        row = {name: _finite(figure) for name, figure in (row | {"position": position}).items()}
        has_var, has_es = (row[name] is not None for name in FIGURES)
        found = STANDINGS[forecasts.outcome[-1], has_var, has_es]
        found = found._replace(warning=describe_bits(money.warnings[-1, level]))
        rows.append(row | found._asdict() | {"confidence": confidence})
    return rows


def _finite(figure: float | None) -> float | None:
    return float(figure) if figure is not None and math.isfinite(figure) else None
