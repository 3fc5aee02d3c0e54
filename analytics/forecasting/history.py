"""A model's forecasts over a series, with the rules that hold for every model applied."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace

import numpy as np

from .. import outcomes, warning_flags
from ..arrays import Flags, Integers
from ..models.base import Model
from .windows import Forecasts, Windows, clip_pit

_IS_FITTED = np.array(
    [outcomes.OUTCOMES[code].status == "ok" for code in sorted(outcomes.OUTCOMES)]
)
# Windows are taken in runs of about this many losses, since some models hold every residual.
LOSSES_AT_ONCE = 1_000_000


def forecast_histories(models: Sequence[type[Model]], windows: Windows) -> list[Forecasts]:
    """Each model's history, in bounded memory. What models share is computed once."""
    runs = [[forecast_history(model, run) for model in models] for run in _runs(windows)]
    return [_joined(parts) for parts in zip(*runs, strict=True)]


def run_length(window_length: int) -> int:
    """How many windows of this length to fit at once."""
    return max(LOSSES_AT_ONCE // window_length, 50)


def _runs(windows: Windows) -> Iterator[Windows]:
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
    return Forecasts(
        *(np.concatenate([*(rows[:-1] for rows in earlier), last]) for *earlier, last in columns)
    )


def forecast_history(model: type[Model], windows: Windows) -> Forecasts:
    # Formulas run over whole arrays, failed windows included; those are blanked below.
    with np.errstate(all="ignore"):
        raw = model.forecast(windows)
    outcome = np.where(windows.is_constant, outcomes.CONSTANT, raw.outcome)
    outcome[windows.ends - windows.starts < model.min_sample] = outcomes.TOO_SHORT
    is_fitted = _IS_FITTED[outcome]
    has_var = is_fitted[:, None] & np.isfinite(raw.value_at_risk)
    has_es = has_var & np.isfinite(raw.expected_shortfall)
    return Forecasts(
        outcome=outcome.astype(np.uint8),
        parameters=np.where(is_fitted[:, None], raw.parameters, np.nan),
        value_at_risk=np.where(has_var, raw.value_at_risk, np.nan),
        expected_shortfall=np.where(has_es, raw.expected_shortfall, np.nan),
        pit=np.where(is_fitted & ~np.isnan(windows.realized), clip_pit(raw.pit), np.nan),
        warnings=np.where(has_var, _warnings(raw, windows, has_es), 0).astype(np.int32),
    )


def _warnings(raw: Forecasts, windows: Windows, has_es: Flags) -> Integers:
    """The model's own warnings, and those that `Model.fit` and `Model.risk` give any model."""
    counts = (windows.ends - windows.starts)[:, None]
    least, worst, most_tied = (column[:, None] for column in windows.summary)
    is_edge_named = raw.warnings & (warning_flags.NEARLY_NORMAL | warning_flags.NO_RETURN_TO_MEAN)
    is_on_edge = (raw.outcome == outcomes.ON_BOUNDARY)[:, None] & (is_edge_named == 0)
    largest = np.where(has_es, raw.expected_shortfall, raw.value_at_risk)
    return (
        raw.warnings
        | warning_flags.ON_EDGE * is_on_edge
        | warning_flags.MANY_TIES * warning_flags.has_many_ties(most_tied, counts)
        | warning_flags.SHORT_WINDOW * outcomes.is_out_of_reach(counts, windows.confidences)
        | warning_flags.far_beyond(largest, least, worst)
    )
