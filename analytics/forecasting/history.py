"""A model's forecasts over a series, with the rules that hold for every model applied."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace

import numpy as np

from .. import outcomes
from ..arrays import Floats, Integers
from ..caveats import Stored, far_beyond, has_many_ties, is_out_of_reach
from ..models.base import Model
from .flat_payoffs import guard
from .windows import Forecasts, Windows, clip_pit

_IS_FITTED = np.array(
    [outcomes.OUTCOMES[code].status == "ok" for code in sorted(outcomes.OUTCOMES)]
)
# Windows are taken in runs of about this many losses, since some models hold every residual.
LOSSES_AT_ONCE = 1_000_000


def forecast_histories(models: Sequence[type[Model]], windows: Windows) -> list[Forecasts]:
    """Each model's history, in bounded memory. What models share is computed once."""
    return forecast_in_runs(models, windows)[0]


def forecast_in_runs(
    models: Sequence[type[Model]], windows: Windows
) -> tuple[list[Forecasts], Windows]:
    """The histories, and the last run of windows, which still holds the fits that models share."""
    found, run = [], windows
    for run in runs_of(windows):
        found.append(forecast_together(models, run))
    return [_joined(parts) for parts in zip(*found, strict=True)], run


def run_length(window_length: int) -> int:
    """How many windows of this length to fit at once."""
    return max(LOSSES_AT_ONCE // window_length, 50)


def runs_of(windows: Windows) -> Iterator[Windows]:
    """Runs overlap by one window, since the loss after a run's last window is not in that run."""
    total = windows.losses.size
    size = run_length(min(windows.length, total))
    for first in windows.ends[: max(windows.ends.size - 1, 1) : size]:
        known = slice(first + size)
        yield replace(
            windows,
            losses=windows.losses[known],
            dates=windows.dates[known],
            ranges=None if windows.ranges is None else windows.ranges[known],
            first_end=first,
            keeps_past_volatility=False,
        )


def _joined(parts: Sequence[Forecasts]) -> Forecasts:
    if len(parts) == 1:
        return parts[0]
    columns = ([getattr(part, field.name) for part in parts] for field in fields(Forecasts))
    return Forecasts(*map(joined_runs, columns))


def joined_runs(parts: Sequence[np.ndarray]) -> np.ndarray:
    """From arrays with a row for each window of each of `runs_of`."""
    return np.concatenate([*(rows[:-1] for rows in parts[:-1]), parts[-1]])


def forecast_history(model: type[Model], windows: Windows) -> Forecasts:
    return forecast_together([model], windows)[0]


def forecast_together(models: Sequence[type[Model]], windows: Windows) -> list[Forecasts]:
    """Each model's forecasts from all the windows at once.

    The rules run on arrays by model, confidence and day: few calls for a day, long loops for many.
    """
    if not models:
        return []
    # Formulas run over whole arrays, failed windows included; those are blanked below.
    with np.errstate(all="ignore"):
        raw = [model.forecast(windows) for model in models]
    codes = np.array([each.outcome for each in raw])
    value_at_risk = np.array([each.value_at_risk.T for each in raw])
    shortfall = np.array([each.expected_shortfall.T for each in raw])
    warnings = np.empty(shortfall.shape, np.int32)
    for own, each in zip(warnings, raw, strict=True):
        own.T[:] = each.warnings

    outcome = np.where(windows.is_constant, outcomes.CONSTANT, codes).astype(np.uint8)
    shortest = np.array([[model.min_sample] for model in models])
    outcome[windows.ends - windows.starts < shortest] = outcomes.TOO_SHORT
    is_fitted = _IS_FITTED[outcome]
    has_var = is_fitted[:, None] & np.isfinite(value_at_risk)
    has_es = has_var & np.isfinite(shortfall)
    largest = np.where(has_es, shortfall, value_at_risk)
    warnings |= _general_warnings(warnings, codes, largest, windows)
    pit = clip_pit(np.array([each.pit for each in raw]))
    columns = (
        outcome,
        [np.where(is_fitted[i, :, None], each.parameters, np.nan) for i, each in enumerate(raw)],
        np.where(has_var, value_at_risk, np.nan).mT.copy(),
        np.where(has_es, shortfall, np.nan).mT.copy(),
        np.where(is_fitted & ~np.isnan(windows.realized), pit, np.nan),
        np.where(has_var, warnings, 0).mT.copy(),
    )
    made = [Forecasts(*own) for own in zip(*columns, strict=True)]
    if not windows.may_be_flat:
        return made
    return [guard(model, windows, each) for model, each in zip(models, made, strict=True)]


def _general_warnings(
    own: Integers, codes: Integers, largest: Floats, windows: Windows
) -> Integers:
    """Those that `Model.fit` and `Model.risk` give any model, beside its own."""
    counts, levels = windows.ends - windows.starts, windows.confidences[:, None]
    least, worst, most_tied = windows.summary
    is_edge_named = own & (Stored.NEARLY_NORMAL.bit | Stored.NO_RETURN_TO_MEAN.bit)
    is_on_edge = (codes == outcomes.ON_BOUNDARY)[:, None] & (is_edge_named == 0)
    return (
        Stored.MANY_TIES.bit * has_many_ties(most_tied, counts)
        | Stored.SMALL_SAMPLE.bit * is_out_of_reach(counts, levels)
        | Stored.ON_EDGE.bit * is_on_edge
        | far_beyond(largest, least, worst)
    )
