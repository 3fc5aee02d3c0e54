"""The rows that judge a fit. The fits step writes them, so that nothing is fitted twice."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...analytics.caveats import join_warnings
from ...analytics.diagnostics import curves, goodness_of_fit
from ...analytics.diagnostics.block_lengths import BLOCK_LENGTHS, calendar_blocks
from ...analytics.diagnostics.holdout import count_breaches
from ...analytics.diagnostics.verification import verify
from ...analytics.models.base import Model, Risk
from ...analytics.models.gev import Gev
from ...analytics.outcomes import FitError
from ...warehouse.building.rows import Row
from .samples import Case

CURVE_TABLES = ("internal.qq_curves", "internal.density_curves")


def diagnostic_rows(model: Model, case: Case) -> Iterator[tuple[str, Row]]:
    if (observed := model.observed(case.sample)) is None:
        return
    yield "internal.qq_curves", curves.qq_points(observed)
    if points := curves.density_points(model, case.sample):
        yield "internal.density_curves", points
    seed = *case.key.values(), model.name, "goodness_of_fit"
    tests = goodness_of_fit.judge_fit(
        model, observed, case.sample, case.options, case.resamples, seed
    )
    yield from (("goodness_of_fit", row) for row in tests)
    if moments := model.moments():
        for criterion in verify(moments, case.sample, tests[0]["textbook_p_value"]):
            yield "model_verification", criterion._asdict()


def holdout_row(case: Case, confidence: float, risk: Risk, status: str = "undefined") -> Row:
    """`status` is the row's if there is no VaR."""
    n = case.later_losses.size
    row = {"confidence": confidence, "n": n, "expected_breaches": n * (1.0 - confidence)}
    if risk.value_at_risk is None:
        return row | {"status": status, "reason": risk.reason}
    counted = count_breaches(case.later_losses, risk.value_at_risk, confidence)
    return row | {"status": "ok", "value_at_risk": risk.value_at_risk, **counted._asdict()}


def block_sensitivity_rows(case: Case, confidences: Sequence[float]) -> Iterator[Row]:
    for length, months in BLOCK_LENGTHS.items():
        blocks = calendar_blocks(case.sample.losses, case.dates, months)
        row: Row = {"block_length": length, "n": blocks.maxima.size}
        try:
            if 0.0 < blocks.mean_size < 1.5:
                raise FitError("undefined", "A block of this length holds a single return.")
            model = Gev.of_blocks(blocks)
        except FitError as error:
            row |= {"status": error.status, "reason": error.reason}
            yield from (row | {"confidence": confidence} for confidence in confidences)
            continue
        row |= model.parameters | {"xi_std_error": model.standard_errors().get("xi")}
        quantiles = model.quantile(np.array(confidences)).tolist()
        for confidence, quantile in zip(confidences, quantiles, strict=True):
            warning = join_warnings(*model.caveats, *model.caveats_at(confidence))
            figures = {"confidence": confidence, "value_at_risk": quantile}
            yield row | figures | {"status": "ok", "warning": warning}
