"""Gathers a fit's summary, with the functions that fill the warehouse's tables."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..amounts import FIGURES
from ..caveats import join_warnings
from ..diagnostics.goodness_of_fit import judge_fit
from ..diagnostics.intervals import bootstrap_intervals, interval_columns, profile_intervals
from ..extremes.covariates import CovariateModel
from ..models.base import Model
from ..models.sample import Sample
from ..models.summary import FitOrigin, Summary
from ..numerics.seeds import generator_for
from .arguments import ascending_confidences, whole_number

_FEWEST_RESAMPLES = 39
_RISK_FIGURES = [figure + end for figure in FIGURES for end in ("", "_lower", "_upper")]
_TEST_FIGURES = ["statistic", "textbook_p_value", "bootstrap_p_value"]
_STANDING = ["status", "reason", "warning"]
_NEXT_PERIOD = (
    "This model describes the next period alone, so it has no intervals or tests of fit. Judge it "
    "with `forecast` and `backtest`."
)
_OF_EVENTS = "Some dates repeat, so VaR and ES are those of one event, not of a day."


def summarize(model: Model, origin: FitOrigin, confidences: Any, resamples: Any) -> Summary:
    """What `Model.summary` returns."""
    levels = ascending_confidences(confidences)
    if 0 < (count := whole_number("resamples", resamples, 0)) < _FEWEST_RESAMPLES:
        raise ValueError(
            f"{count} resamples are too few for a 95% interval; use {_FEWEST_RESAMPLES} or more, "
            "or 0 for none."
        )
    sample, errors = Sample(origin.losses), model.standard_errors()
    parameters = [
        {"parameter": name, "estimate": estimate, "std_error": errors.get(name)}
        for name, estimate in model.parameters.items()
    ]
    risks, tests = _risk_rows(model, origin, sample, levels, count), []
    if (observed := model.observed(sample)) is not None:
        seed = model.name, "goodness_of_fit"
        tests = judge_fit(model, observed, sample, origin.options, count, seed)
    if isinstance(model, CovariateModel):
        statistic, _, p_value = model.likelihood_ratio_test()
        figures = {"statistic": statistic, "textbook_p_value": p_value}
        tests = [{"test": "likelihood_ratio", "n": model.n, "status": "ok"} | figures]
    notes = [
        model.warning,
        model.why_no_risk,
        _NEXT_PERIOD if model.follows_volatility else None,
        _OF_EVENTS if origin.are_events and not model.why_no_risk else None,
        *(f"At {100 * row['confidence']:g}%: {row['remark']}" for row in risks if row["remark"]),
        *(f"{row['test']}: {row['reason']}" for row in tests if row.get("reason")),
    ]
    return Summary(
        model=model.name,
        sample_size=model.sample_size,
        fit={"fitted_to": model.fitted_to, "n": model.n} | model.information_criteria,
        parameters=_frame(parameters, "parameter", ["estimate", "std_error"], []),
        risk=_frame(risks, "confidence", _RISK_FIGURES, ["interval_method", *_STANDING]),
        tests=_frame(tests, "test", _TEST_FIGURES, ["n", *_STANDING]),
        warnings=[note for note in notes if note],
    )


def _risk_rows(
    model: Model, origin: FitOrigin, sample: Sample, levels: Sequence[float], resamples: int
) -> list[dict[str, Any]]:
    """As in `risk_estimates`: the profile interval where there is one, else the bootstrap's."""
    if reason := model.why_no_risk:
        refused = {"status": "undefined", "reason": reason, "remark": None}
        return [refused | {"confidence": confidence} for confidence in levels]
    methods, rows = [], []
    if model.has_likelihood_region:
        methods.append(profile_intervals(model.likelihood_region(), levels))
    is_profiled = methods and all(each.value_at_risk_lower is not None for each in methods[0])
    if resamples and not is_profiled and not model.follows_volatility:
        generator = generator_for("intervals")
        drawn = bootstrap_intervals([model], sample, origin.options, levels, resamples, generator)
        methods.append(drawn[model.name])
    for confidence, *intervals in zip(levels, *methods, strict=True):
        risk = model.risk(confidence)
        row = {name: getattr(risk, name) for name in (*FIGURES, *_STANDING)}
        ends = interval_columns(risk, intervals, None)
        on_interval = ends.get("warning")
        if intervals and not ends and risk.value_at_risk is not None:
            on_interval = f"No interval: {intervals[-1].reason}"
        own = [each for each in risk.caveats if each not in model.caveats]
        row |= ends | {
            "warning": join_warnings(risk.warning, on_interval),
            "confidence": confidence,
        }
        rows.append(row | {"remark": join_warnings(risk.reason, *own, on_interval)})
    return rows


def _frame(
    rows: Sequence[dict[str, Any]], key: str, figures: list[str], others: list[str]
) -> pd.DataFrame:
    frame = pd.DataFrame(rows).reindex(columns=[key, *figures, *others])
    return frame.astype(dict.fromkeys(figures, float)).set_index(key)
