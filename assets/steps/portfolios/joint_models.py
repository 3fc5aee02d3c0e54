"""Lays out each joint model's fit to a portfolio, and its risk."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from ....analytics.amounts import risk_columns
from ....analytics.books.attribution import position_weights, revalued_sample
from ....analytics.books.book import Book
from ....analytics.caveats import far_beyond, from_bits, join_warnings, small_sample
from ....analytics.outcomes import FitError
from ....analytics.portfolios.breakdown import Breakdown
from ....analytics.portfolios.elliptical import correlations
from ....analytics.portfolios.joint_models import JOINT_MODELS, JointFit, JointModels, ReturnSample
from ....warehouse.building.rows import Row, Rows, repeated
from ....warehouse.settings import Settings

TableRows = Iterator[tuple[str, Rows]]

_FIGURES = {"value_at_risk": "var", "expected_shortfall": "es"}


def model_rows(book: Book, sample: ReturnSample, settings: Settings) -> TableRows:
    name, position = book.name, book.position
    past = revalued_sample(book, sample.panel.dates, settings.fits.quantile_rule)
    models = JointModels(
        name, sample, past, settings.fits.estimator_options, bool(book.today.contracts)
    )
    held = [
        {"symbol": symbol, "weight": weight} for symbol, weight in position_weights(book).items()
    ]
    for model in JOINT_MODELS:
        key = {"portfolio": name, "model": model}
        fit_row = key | {"n": len(sample.returns), "status": "ok"}
        try:
            fitted = models.fit(model, settings.confidences)
        except FitError as error:
            yield "portfolio_fits", [fit_row | {"status": error.status, "reason": error.reason}]
            yield "internal.joint_risk", failed_risk_rows(name, error, position, settings, (model,))
            continue
        figures = {"df": fitted.df, "log_likelihood": fitted.log_likelihood}
        yield "portfolio_fits", [fit_row | figures | {"warning": join_warnings(*fitted.caveats)}]
        yield from _parameter_rows(key, sample.panel.symbols, fitted)
        for confidence, breakdown in zip(settings.confidences, fitted.breakdowns, strict=True):
            level = key | {"confidence": confidence}
            yield (
                "internal.joint_risk",
                [level | _risk_columns(breakdown, confidence, position, models)],
            )
            if breakdown.marginal_var is not None:
                yield "internal.joint_contributions", _marginal_rows(level, held, breakdown, models)


def failed_risk_rows(
    name: str,
    error: FitError,
    position: float,
    settings: Settings,
    models: tuple[str, ...] = JOINT_MODELS,
) -> list[Row]:
    row = {"portfolio": name, "position": position, "status": error.status, "reason": error.reason}
    return [
        row | {"model": model, "confidence": confidence}
        for model in models
        for confidence in settings.confidences
    ]


def _parameter_rows(key: Row, symbols: list[str], fitted: JointFit) -> TableRows:
    def table(**columns: np.ndarray) -> pa.Table:
        count = len(columns["symbol"])
        return pa.table({name: repeated(text, count) for name, text in key.items()} | columns)

    names = np.array(symbols, dtype=object)
    if fitted.location is not None:
        yield "portfolio_means", table(symbol=names, mean_return=fitted.location)
    if fitted.scale is not None:
        pairs = {"symbol": names.repeat(names.size), "other_symbol": np.tile(names, names.size)}
        entries = {"scale": fitted.scale.ravel(), "correlation": correlations(fitted.scale).ravel()}
        yield "portfolio_scales", table(**pairs, **entries)


def _risk_columns(
    breakdown: Breakdown, confidence: float, position: float, models: JointModels
) -> Row:
    sample = models.sample
    row = risk_columns(
        breakdown.total,
        position,
        is_log=sample.is_log,
        is_short=False,
        valuation=breakdown.valuation,
    )
    if breakdown.total.value_at_risk is None:
        return row
    no_benefit = None
    for figure, short in _FIGURES.items():
        if figure not in row:
            continue
        if (undiversified := getattr(breakdown.undiversified, figure)) is None:
            no_benefit = "Undiversified it could lose everything, so the benefit has no log figure."
        else:
            row[f"diversification_{short}"] = undiversified - row[figure]
    too_few = small_sample(len(sample.returns), confidence)
    too_far = ()
    if not models.has_contracts:
        losses = -sample.returns @ models.past.weights
        largest = max(row[name] for name in _FIGURES if name in row)
        too_far = from_bits(far_beyond(largest, losses.min(), losses.max()))
    return row | {"warning": join_warnings(row["warning"], *too_few, *too_far, no_benefit)}


def _marginal_rows(
    level: Row, held: list[Row], breakdown: Breakdown, models: JointModels
) -> list[Row]:
    rows, shares = [level | row for row in held], len(models.sample.panel.symbols)
    for short, marginals in (("var", breakdown.marginal_var), ("es", breakdown.marginal_es)):
        for column, marginal in enumerate(() if marginals is None else marginals):
            rows[column][f"marginal_{short}"] = marginal if column < shares else None
            rows[column][f"component_{short}"] = marginal * models.past.weights[column]
    return rows
