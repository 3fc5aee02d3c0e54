"""Fits each model to each sample."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, cast

from ...analytics.amounts import exact_amount
from ...analytics.horizons import horizon_risks
from ...analytics.model import Model, Risk
from ...analytics.models.gev import Gev
from ...analytics.outcomes import FitError, join_warnings
from ...analytics.registry import MODELS
from ...analytics.sample import Options, Sample
from ...analytics.seeds import generator_for
from ...warehouse.rows import Row
from ...warehouse.settings import Settings
from ..step import Job, Results, SeriesStep
from .samples import KEY, SAMPLES, read_samples

_UNCOVERED = "The prices cover only part of this period."


def fit_samples(job: Job) -> Results:
    settings = job.settings
    options = Options(quantile_rule=cast(Any, settings.fits.quantile_rule))
    tables: dict[str, list[Row]] = defaultdict(list)
    for key, row, sample in read_samples(job):
        for name in MODELS if settings.fits.models is None else settings.fits.models:
            try:
                rows = _fitted_rows(MODELS[name].fit(sample, options), sample, row, settings)
            except FitError as error:
                rows = _failed_rows(name, error, row, settings)
            for table, columns in rows:
                if "warning" in columns and not row["is_covered"]:
                    columns["warning"] = join_warnings(columns["warning"], _UNCOVERED)
                tables[table].append(key | columns)
    return tables


def _fitted_rows(
    model: Model, sample: Sample, sample_row: Row, settings: Settings
) -> Iterator[tuple[str, Row]]:
    named = {"model": model.name}
    standing = {"status": "ok", "warning": model.warning}
    yield "fits", named | standing | {"n": model.n} | _criteria(model)
    errors = model.standard_errors()
    for parameter, estimate in model.parameters.items():
        columns = {"parameter": parameter, "estimate": estimate, "std_error": errors.get(parameter)}
        yield "fit_parameters", named | columns
    units = {"is_log": settings.returns == "log", "is_short": sample_row["tail"] == "gain"}
    for horizon in settings.horizons:
        generator = generator_for(*(sample_row[name] for name in KEY), model.name, horizon)
        method, risks = horizon_risks(
            model, sample, settings.confidences, horizon, generator, **units
        )
        for confidence, risk in zip(settings.confidences, risks, strict=True):
            level = {"confidence": confidence, "horizon": horizon, "horizon_method": method}
            yield "risk_estimates", named | level | _figures(risk, sample_row["position"], units)
    for confidence in settings.confidences:
        if isinstance(model, Gev):
            block = {"block_loss": model.block_quantile(confidence), "block_size": model.block_size}
            yield "block_risk", standing | block | {"confidence": confidence}


def _failed_rows(
    name: str, error: FitError, sample_row: Row, settings: Settings
) -> Iterator[tuple[str, Row]]:
    failure = {"status": error.status, "reason": error.reason}
    yield "fits", failure | {"model": name, "n": sample_row["losses"].size}
    for confidence in settings.confidences:
        level = failure | {"confidence": confidence}
        for horizon in settings.horizons:
            columns = {"model": name, "horizon": horizon, "position": sample_row["position"]}
            yield "risk_estimates", level | columns
        if name == Gev.name:
            yield "block_risk", level


def _criteria(model: Model) -> Row:
    if model.log_likelihood is None:
        return {}
    return {
        "log_likelihood": model.log_likelihood,
        "aic": 2 * model.free_parameters - 2 * model.log_likelihood,
        "bic": math.log(model.n) * model.free_parameters - 2 * model.log_likelihood,
    }


def _figures(risk: Risk, position: float, units: dict[str, bool]) -> Row:
    row = {
        "position": position,
        "status": risk.status,
        "reason": risk.reason,
        "warning": risk.warning,
    }
    for figure in ("value_at_risk", "expected_shortfall"):
        if (loss := getattr(risk, figure)) is not None:
            row[figure] = loss
            row[f"{figure}_amount"] = position * loss
            row[f"{figure}_exact_amount"] = exact_amount(loss, position, **units)
    return row


STEPS = [
    SeriesStep(
        tables=("fits", "fit_parameters", "risk_estimates", "block_risk"),
        inputs={"samples": SAMPLES},
        settings=("returns", "confidences", "horizons", "fits.models", "fits.quantile_rule"),
        compute=fit_samples,
    )
]
