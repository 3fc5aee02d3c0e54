"""What a history says in money: the newest forecast's mean loss, and figures too large to be."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..amounts import FIGURES, Valuation, exact_amount
from ..arrays import Floats, Integers
from ..caveats import Stored, above_one, describe_bits
from ..models.base import Model
from ..outcomes import STANDINGS
from .restatement import RestatedSide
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
    if is_log and levels and newest.restatement:
        side = RestatedSide(newest.restatement, is_log, is_short)
        shares[levels] = _restated_shares(model, forecasts, newest, side, levels)
    elif is_log and levels:
        shares[levels], flags = _mean_shares(model, newest, shortfalls, levels, is_short=is_short)
        warnings[-1, levels] |= flags
    return InMoney(warnings, shares)


def at_shortfall(
    forecasts: Forecasts, *, is_log: bool, is_short: bool, is_absolute: bool = False
) -> InMoney:
    """For forecasts whose tail is not known: the money lost at a loss equal to ES."""
    largest = np.fmax(forecasts.value_at_risk, forecasts.expected_shortfall)
    warnings = above_one(largest, is_log=is_log, is_short=is_short, is_absolute=is_absolute)
    shares = [
        exact_amount(each, 1.0, is_log=is_log, is_short=is_short)
        for each in forecasts.expected_shortfall[-1].tolist()
    ]
    return InMoney(np.array(forecasts.warnings | warnings, np.int32), np.array(shares, float))


def _mean_shares(
    model: type[Model], newest: Windows, shortfalls: Floats, levels: list[int], *, is_short: bool
) -> tuple[Floats, Integers]:
    tails = model.fit_newest(newest).tail_losses(newest.confidences[levels])
    means = map(Valuation.of_side(is_short=is_short).mean_share, tails, shortfalls[levels])
    shares, flags = zip(*means, strict=True)
    return np.array(shares), np.array(flags, np.int32)


def _restated_shares(
    model: type[Model], forecasts: Forecasts, newest: Windows, side: RestatedSide, levels: list[int]
) -> Floats:
    """An ES that is bounded or empirical has no fitted tail, so it is the money lost at ES."""
    shortfalls = forecasts.expected_shortfall[-1]
    shares = side.share_of(shortfalls)
    is_fitted = ~np.isclose(shares, side.largest_share, rtol=1e-9, atol=0.0)
    is_fitted &= forecasts.warnings[-1] & Stored.FLAT_PAYOFF.bit == 0
    if free := [level for level in levels if is_fitted[level]]:
        fitted = side.fitted_losses(shortfalls)
        shares[free] = side.shares(
            _mean_shares(model, newest, fitted, free, is_short=side.is_short)[0]
        )
    return shares[levels]


def newest_risk_rows(
    model: type[Model] | None, forecasts: Forecasts, newest: Windows, position: float, **units: Any
) -> list[dict[str, Any]]:
    """The last of these forecasts in the columns of `latest_risk`, a row for each confidence."""
    rows = []
    money = (
        in_money(model, forecasts, newest, **units) if model else at_shortfall(forecasts, **units)
    )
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
