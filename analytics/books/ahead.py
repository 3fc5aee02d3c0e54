"""The newest forecast of any positions, in money, over one period or several."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..amounts import FIGURES, exact_amount
from ..forecasting.past import WindowRules
from ..models.base import Model
from .forecasts import next_risk_rows
from .horizons import HorizonDays, Revalued

VAR_AMOUNT, ES_AMOUNT = (f"{name}_exact_amount" for name in FIGURES)


def risk_ahead(
    model: type[Model], outlook: Revalued, rules: WindowRules, position: float, horizon: int = 1
) -> Sequence[dict[str, Any]]:
    """For each confidence, the exact amounts of a long position, a status and a reason."""
    if horizon == 1:
        return next_risk_rows(model, outlook.day(), rules, position)
    made = HorizonDays([outlook], [horizon]).forecasts(model, "loss", rules)[horizon]
    standings = made.standings(rules.confidences, np.inf, is_absolute=False)

    def money(loss: float) -> float | None:
        known = not np.isnan(loss)
        return exact_amount(loss, position, is_log=rules.is_log, is_short=False) if known else None

    return [
        {"confidence": level, VAR_AMOUNT: money(var), ES_AMOUNT: money(es), **standing._asdict()}
        for level, var, es, standing in zip(
            rules.confidences.tolist(),
            made.value_at_risk[0].tolist(),
            made.expected_shortfall[0].tolist(),
            standings,
            strict=True,
        )
    ]
