"""Scores the models against each other, on the days that they all cover."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Floats
from ..caveats import join_warnings
from ..numerics.compiled import compiled
from ..numerics.elementary import vector_log
from .comparison import confidence_set_p_values, diebold_mariano
from .tracks import FEW_EXPECTED_BREACHES, Mask, NoResult

SET_LEVEL = 0.1  # the confidence set keeps the models whose p-value is above this
FIGURES = (
    *("rank", "quantile_loss", "fz0_loss", "dm_statistic", "dm_p_value", "mcs_p_value"),
    *("relative_bias", "coverage_multiple", "scaled_relative_bias"),
)
_FEWEST_DAYS = 50
# Only common days are scored, so a model with many gaps is left out to keep the others' days.
_LEAST_COVER = 0.75
_PATCHY = NoResult("undefined", "The model has a positive VaR and ES on too few of the days.")
_FEW_DAYS = NoResult("too_short", f"The models have fewer than {_FEWEST_DAYS} days in common.")
_NO_RIVAL = NoResult(
    "too_short",
    f"It shares fewer than {_FEWEST_DAYS} days with the models, whose forecasts start after "
    "history.min_window days of P&L.",
)
_NO_VAR = NoResult("undefined", "It has no VaR at this confidence on the days of the models.")
_BY_VAR = "Some forecasts have no ES at this confidence, so the ranks go by the quantile loss."
_THIN = "Fewer than five breaches are expected, so the scores favour the lowest VaR."
_LARGEST_SCORE = 1e100  # its square must still be finite


@dataclass(frozen=True)
class DailyScores:
    """The forecasts at one confidence and their scores: a row per model, a column per day."""

    confidence: float
    loss: Floats
    value_at_risk: Floats
    quantile_loss: Floats
    fz0_loss: Floats
    is_covered: Mask
    ranks_by_var: bool = False  # by the quantile loss, where a forecaster gives no ES

    @classmethod
    def of(cls, confidence: float, loss: Floats, value_at_risk: Floats, shortfall: Floats) -> Self:
        loss, value_at_risk, shortfall = (
            np.require(daily, np.float64, ["C", "W"]) for daily in (loss, value_at_risk, shortfall)
        )
        quantile_loss, fz0_loss = np.empty(shortfall.shape), np.empty(shortfall.shape)
        scores = quantile_loss, fz0_loss, np.empty(shortfall.shape, np.bool_)
        _score_days(1.0 - confidence, loss, value_at_risk, shortfall, *scores)
        return cls(confidence, loss, value_at_risk, *scores)


@compiled
def _score_days(
    p: float,
    loss: Floats,
    value_at_risk: Floats,
    shortfall: Floats,
    quantile_loss: Floats,
    fz0_loss: Floats,
    is_covered: Mask,
) -> None:
    """Fill the last three."""
    for model in range(value_at_risk.shape[0]):
        for t in range(loss.size):
            level, depth = value_at_risk[model, t], shortfall[model, t]
            excess = loss[t] - level
            beyond = 0.0 if excess < 0.0 else excess
            fz0 = (beyond / p + level) / depth - 1.0 + vector_log(depth)
            fz0 = fz0 if (depth > 0.0) & (depth < math.inf) else math.nan
            quantile_loss[model, t], fz0_loss[model, t] = beyond - p * excess, fz0
            is_covered[model, t] = (level > 1.0 / _LARGEST_SCORE) & (abs(fz0) < _LARGEST_SCORE)


@dataclass(frozen=True)
class Ranking:
    n: int
    figures: Floats  # a row for each of FIGURES, a column a model; NaN where there is none
    no_results: list[NoResult | None]
    warning: str | None = None


def rank_models(daily_scores: DailyScores, days: slice) -> Ranking:
    """Rank the models by mean FZ0 loss on those of these days that they all cover."""
    start, stop, _ = days.indices(daily_scores.loss.size)
    is_ranked, common = _common_days(daily_scores.is_covered[:, start:stop])
    n, figures = int(np.count_nonzero(common)), np.full((len(FIGURES), is_ranked.size), np.nan)
    if n < _FEWEST_DAYS:
        return Ranking(n, figures, [_FEW_DAYS] * is_ranked.size)

    loss = daily_scores.loss[days]
    daily = daily_scores.value_at_risk, daily_scores.quantile_loss, daily_scores.fz0_loss
    if n < common.size or not is_ranked.all():
        models, kept = is_ranked.nonzero()[0], start + common.nonzero()[0]
        cells = models[:, None] * daily_scores.loss.size + kept
        loss, daily, start, stop = loss[common], [each.take(cells) for each in daily], 0, n
    value_at_risk, quantile_loss, fz0_loss = daily
    multiple = _coverage_multiples(loss, value_at_risk[:, start:stop], daily_scores.confidence)
    averages = np.empty((4, multiple.size))
    _average(value_at_risk, quantile_loss, fz0_loss, start, multiple, np.zeros((2, n)), averages)
    mean_quantile_loss, mean_fz0_loss, bias, scaled_bias = averages
    scores, means = fz0_loss, mean_fz0_loss
    if daily_scores.ranks_by_var:
        scores, means = quantile_loss, mean_quantile_loss
    if multiple.min() <= 0.0:
        scaled_bias[:] = np.nan
    figures[:, is_ranked] = (
        1 + np.sort(means).searchsorted(means),
        mean_quantile_loss,
        mean_fz0_loss,
        *diebold_mariano(scores, int(means.argmin()), slice(start, stop)),
        confidence_set_p_values(scores, slice(start, stop)),
        bias,
        multiple,
        scaled_bias,
    )
    is_thin = n * (1.0 - daily_scores.confidence) < FEW_EXPECTED_BREACHES - 1e-9
    no_results = [None if ranked else _PATCHY for ranked in is_ranked.tolist()]
    return Ranking(n, figures, no_results, _THIN if is_thin else None)


def rank_with_reported(daily_scores: DailyScores, days: slice, count: int = 1) -> Ranking:
    """Rank on the days that the last so many models cover: others' own, which are in question."""
    has_var, is_covered = daily_scores.value_at_risk > 1.0 / _LARGEST_SCORE, daily_scores.is_covered
    is_ours, sizes = np.arange(len(has_var)) < len(has_var) - count, has_var[:, days].sum(axis=1)
    if (takes_part := ~is_ours & (sizes >= _FEWEST_DAYS)).any():
        by_var = bool((is_covered[:, days].sum(axis=1) < _LEAST_COVER * sizes)[takes_part].any())
        is_scored = has_var if by_var else is_covered
        is_scored = is_scored & is_scored[takes_part].all(axis=0)
        ranking = rank_models(
            replace(daily_scores, is_covered=is_scored, ranks_by_var=by_var), days
        )
        if ranking.no_results.count(None) > 1:
            warning = join_warnings(_BY_VAR if by_var else None, ranking.warning)
            return replace(ranking, warning=warning)
    ranking = rank_models(replace(daily_scores, is_covered=is_covered & is_ours[:, None]), days)
    whys = [_NO_RIVAL if own.any() or not has_var.any() else _NO_VAR for own in has_var[-count:]]
    return replace(ranking, no_results=[*ranking.no_results[:-count], *whys])


def _common_days(covered: Mask) -> tuple[Mask, Mask]:
    """The models that cover enough days to be ranked, and the days that all of those cover."""
    if covered.all():
        return np.ones(covered.shape[0], np.bool_), np.ones(covered.shape[1], np.bool_)
    cover = np.array([np.count_nonzero(row) for row in covered])
    is_ranked = cover >= _LEAST_COVER * cover.max()
    return is_ranked, np.logical_and.reduce(covered[is_ranked])


def _coverage_multiples(loss: Floats, value_at_risk: Floats, confidence: float) -> Floats:
    """The least multiple of each VaR that no more than 1 - confidence of the losses exceed."""
    place, multiples = max(math.ceil(confidence * loss.size - 1e-9) - 1, 0), loss / value_at_risk
    multiples.partition(place, axis=1)
    return multiples[:, place]


@compiled
def _average(
    value_at_risk: Floats,
    quantile_loss: Floats,
    fz0_loss: Floats,
    start: int,
    multiples: Floats,
    shares: Floats,
    averages: Floats,
) -> None:
    """Both mean losses, and Hendricks's mean relative bias of each VaR, plain and scaled.

    `shares` comes as zeros, and becomes one over each day's mean VaR, without and with `multiples`.
    """
    models, n = multiples.size, shares.shape[1]
    for model in range(models):
        own, multiple = value_at_risk[model, start:], multiples[model]
        for t in range(n):
            level = own[t]
            shares[0, t] += level
            shares[1, t] += multiple * level
    for t in range(n):
        shares[0, t], shares[1, t] = models / shares[0, t], models / shares[1, t]
    for model in range(models):
        own, plain, scaled = value_at_risk[model, start:], 0.0, 0.0
        own_quantile_loss, quantile_total = quantile_loss[model, start:], 0.0
        own_fz0_loss, fz0_total = fz0_loss[model, start:], 0.0
        for t in range(n):
            quantile_total += own_quantile_loss[t]
            fz0_total += own_fz0_loss[t]
            plain += own[t] * shares[0, t]
            scaled += own[t] * shares[1, t]
        averages[0, model], averages[1, model] = quantile_total / n, fz0_total / n
        averages[2, model] = plain / n - 1.0
        averages[3, model] = multiples[model] * scaled / n - 1.0
