"""Fits each model to each sample, and judges the fit while it is at hand."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...analytics.amounts import risk_columns
from ...analytics.caveats import OfFit, join_warnings
from ...analytics.diagnostics.intervals import (
    Interval,
    bootstrap_intervals,
    interval_columns,
    profile_intervals,
)
from ...analytics.diagnostics.return_levels import COUNTS, YEARS, return_levels
from ...analytics.extremes.clusters import DeclusteredGpd, cluster_peaks
from ...analytics.forecasting.horizons import ONE_PERIOD, horizon_risks
from ...analytics.models.base import Model, Risk
from ...analytics.models.gev import Gev
from ...analytics.models.gpd import Gpd
from ...analytics.models.registry import MODELS
from ...analytics.numerics.seeds import generator_for
from ...analytics.outcomes import FitError
from ...warehouse.building.rows import Row, stack_lists
from ...warehouse.building.step import Job, Models, Results, SeriesStep
from ...warehouse.settings import Settings
from .bar_ranges import BARS
from .closed_forms import CLOSED_FORMS, closed_form_row
from .fit_diagnostics import (
    CURVE_TABLES,
    block_sensitivity_rows,
    diagnostic_rows,
    holdout_row,
)
from .samples import SAMPLES, Case, read_cases
from .signals import SIGNALS
from .units import loss_units

# These tables are about one model, and have no column for it.
_GEV_TABLES = ("block_risk", "block_sensitivity")

TableRows = Iterator[tuple[str, Row]]


def fit_samples(job: Job) -> Results:
    tables: dict[str, list[Row]] = defaultdict(list)
    for case in read_cases(job):
        for name, rows in _rows_by_model(case, job.models, job.settings):
            key = case.key | {"model": name}
            for table, columns in rows:
                row = (case.key if table in _GEV_TABLES else key) | columns
                if "warning" in row and not case.is_covered:
                    row["warning"] = join_warnings(row["warning"], OfFit.UNCOVERED())
                tables[table].append(row)
    return {
        table: stack_lists(rows) if table in CURVE_TABLES else rows
        for table, rows in tables.items()
    }


def _rows_by_model(
    case: Case, models: Models, settings: Settings
) -> Iterator[tuple[str, TableRows]]:
    fitted: list[Model] = []
    for name, kind in models.items():
        try:
            fitted.append(kind.fit(case.sample, case.options))
        except FitError as error:
            yield name, _failed_rows(kind, error, case, settings)
    resampled = {}
    if case.resamples:
        # Shuffled returns have no volatility to follow.
        static = [model for model in fitted if not model.follows_volatility]
        generator = generator_for(*case.key.values(), "intervals")
        resampled = bootstrap_intervals(
            static, case.sample, case.options, settings.confidences, case.resamples, generator
        )
    for model in fitted:
        yield model.name, _fit_rows(model)
        yield model.name, _risk_rows(model, case, settings, resampled.get(model.name))
        yield model.name, diagnostic_rows(model, case)
    if Gev.name in models:
        rows = block_sensitivity_rows(case, settings.confidences)
        yield Gev.name, (("block_sensitivity", row) for row in rows)


def _fit_rows(model: Model) -> TableRows:
    yield (
        "fits",
        {"status": "ok", "warning": model.warning, "n": model.n} | model.information_criteria,
    )
    errors = model.standard_errors()
    for parameter, estimate in model.parameters.items():
        columns = {"parameter": parameter, "estimate": estimate, "std_error": errors.get(parameter)}
        yield "fit_parameters", columns


def _risk_rows(
    model: Model, case: Case, settings: Settings, resampled: Sequence[Interval] | None
) -> TableRows:
    confidences, methods = settings.confidences, [resampled] if resampled else []
    if model.has_likelihood_region:
        region = model.likelihood_region()
        methods.insert(0, profile_intervals(region, confidences))
        declustered = _declustered_columns(model, case, settings.fits.run_length)
        for level, more in zip(return_levels(model, region, case.dates), declustered, strict=True):
            yield "return_levels", level._asdict() | {"counts": COUNTS[model.fitted_to]} | more
    units = loss_units(settings, case.value_kind, case.key["tail"])
    if model.family:
        yield CLOSED_FORMS, closed_form_row(model, case, units)
    for horizon in sorted({1, *settings.horizons}):
        if horizon == 1:
            method, risks = ONE_PERIOD, model.risks(confidences)
        else:
            generator = generator_for(*case.key.values(), model.name, horizon)
            method, risks = horizon_risks(
                model, case.sample, case.options, confidences, horizon, generator, **units
            )
        for confidence, risk, *intervals in zip(confidences, risks, *methods, strict=True):
            row = {"confidence": confidence, "horizon": horizon, "horizon_method": method}
            row |= risk_columns(risk, case.position, **units)
            if horizon == 1:
                yield from _one_period_rows(model, case, confidence, risk, intervals)
                row |= interval_columns(risk, intervals, row["warning"])
            if horizon in settings.horizons:
                yield "risk_estimates", row


def _declustered_columns(model: Model, case: Case, run_length: int) -> list[Row]:
    """For each of YEARS, the level of a GPD that is fitted to the peaks of this one's clusters."""
    if not isinstance(model, Gpd):
        return [{}] * len(YEARS)
    losses = case.sample.losses
    try:
        peaks = cluster_peaks(losses, model.threshold, run_length)
        declustered = DeclusteredGpd.of_peaks(losses, model.threshold, peaks)
    except FitError as error:
        return [{"declustered_reason": error.reason}] * len(YEARS)
    return [
        {
            "declustered_level": level.return_level,
            "declustered_level_lower": level.return_level_lower,
            "declustered_level_upper": level.return_level_upper,
            "declustered_reason": level.reason,
            "declustered_warning": level.warning,
        }
        for level in return_levels(declustered, declustered.likelihood_region(), case.dates)
    ]


def _one_period_rows(
    model: Model, case: Case, confidence: float, risk: Risk, intervals: Sequence[Interval]
) -> TableRows:
    for interval in intervals if risk.value_at_risk is not None else ():
        warning = {"warning": join_warnings(risk.warning, interval.warning)}
        yield "risk_intervals", vars(interval) | warning | {"confidence": confidence}
    if case.later_losses.size and not model.follows_volatility:
        yield "holdout_backtests", holdout_row(case, confidence, risk)
    if model.has_block_risk:
        block = model.block_risk(confidence)._asdict()
        yield "block_risk", block | {"confidence": confidence, "status": "ok"}


def _failed_rows(model: type[Model], error: FitError, case: Case, settings: Settings) -> TableRows:
    failure = {"status": error.status, "reason": error.reason}
    yield "fits", failure | {"n": case.sample.losses.size}
    if model.family:
        yield CLOSED_FORMS, failure | {"position": case.position}
    for confidence in settings.confidences:
        level = failure | {"confidence": confidence}
        for horizon in settings.horizons:
            yield "risk_estimates", level | {"horizon": horizon, "position": case.position}
        if case.later_losses.size and not model.follows_volatility:
            no_risk = Risk(None, None, error.reason)
            yield "holdout_backtests", holdout_row(case, confidence, no_risk, error.status)
        if model.has_block_risk:
            yield "block_risk", level
    for years in YEARS if model.has_likelihood_region else ():
        yield "return_levels", failure | {"years": years, "counts": COUNTS[model.fitted_to]}


def _fitted_models(settings: Settings) -> Models:
    names = MODELS if settings.fits.models is None else settings.fits.models
    return {name: MODELS[name] for name in names}


STEPS = [
    SeriesStep(
        tables=(
            *("fits", "fit_parameters", "risk_estimates", "risk_intervals", "return_levels"),
            *("goodness_of_fit", "model_verification", "holdout_backtests"),
            *_GEV_TABLES,
            *CURVE_TABLES,
            CLOSED_FORMS,
        ),
        inputs={"samples": SAMPLES, "bars": BARS, **SIGNALS},
        settings=("returns", "confidences", "horizons", "fits"),
        models=_fitted_models,
        compute=fit_samples,
        holds_gil=True,
    )
]
