"""A model's forecasts over a series, with the rules that hold for every model applied."""

import numpy as np

from . import outcomes
from .model import Model
from .windows import Forecasts, Windows, clip_pit

_FAILURES = [code for code, outcome in outcomes.OUTCOMES.items() if outcome.status != "ok"]


def forecast_history(model: type[Model], windows: Windows) -> Forecasts:
    # Formulas run over whole arrays, failed windows included; those are blanked below.
    with np.errstate(all="ignore"):
        raw = model.forecast(windows)
    outcome = np.where(windows.is_constant, outcomes.CONSTANT, raw.outcome)
    outcome[windows.ends - windows.starts < model.min_sample] = outcomes.TOO_SHORT
    stands = ~np.isin(outcome, _FAILURES)
    has_var = stands[:, None] & np.isfinite(raw.value_at_risk)
    has_es = has_var & np.isfinite(raw.expected_shortfall)
    return Forecasts(
        outcome=outcome.astype(np.uint8),
        parameters=np.where(stands[:, None], raw.parameters, np.nan),
        value_at_risk=np.where(has_var, raw.value_at_risk, np.nan),
        expected_shortfall=np.where(has_es, raw.expected_shortfall, np.nan),
        pit=np.where(stands & ~np.isnan(windows.realized), clip_pit(raw.pit), np.nan),
    )
