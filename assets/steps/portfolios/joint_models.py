"""Fits each joint model to a portfolio's symbols, and lays out the risk of its weights."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pyarrow as pa

from ....analytics.amounts import risk_columns
from ....analytics.arrays import Floats
from ....analytics.calendars import periods_a_year
from ....analytics.caveats import Caveats, far_beyond, from_bits, join_warnings, small_sample
from ....analytics.models.historical import Historical
from ....analytics.models.sample import Options
from ....analytics.models.spliced import Spliced
from ....analytics.numerics.seeds import generator_for
from ....analytics.outcomes import FitError
from ....analytics.portfolios import optimize
from ....analytics.portfolios.breakdown import Breakdown
from ....analytics.portfolios.copula import fit_copula, simulate
from ....analytics.portfolios.elliptical import Elliptical, correlations, fit_normal, fit_t
from ....analytics.portfolios.panel import PricePanel
from ....analytics.portfolios.scenarios import Scenarios
from ....warehouse.building.rows import Row, Rows, repeated
from ....warehouse.settings import Settings
from ....warehouse.settings.portfolios import Portfolio

TableRows = Iterator[tuple[str, Rows]]

_MODELS = ("multivariate_normal", "multivariate_t", "historical", "t_copula")
_FIGURES = {"value_at_risk": "var", "expected_shortfall": "es"}


@dataclass(frozen=True)
class ReturnSample:
    panel: PricePanel
    is_log: bool

    @cached_property
    def returns(self) -> Floats:
        prices = self.panel.prices
        return np.log(prices[1:] / prices[:-1]) if self.is_log else self.panel.simple_returns

    @cached_property
    def normal_fit(self) -> Elliptical:
        return fit_normal(self.returns, self.panel.symbols)

    @cached_property
    def t_fit(self) -> Elliptical:
        return fit_t(self.returns, self.panel.symbols)

    def require(self, count: int) -> None:
        if (n := len(self.returns)) < count:
            raise FitError("too_short", f"It needs {count} common returns; there are {n}.")


@dataclass(frozen=True)
class _Fitted:
    breakdowns: list[Breakdown]  # one for each confidence
    location: Floats | None = None
    scale: Floats | None = None
    df: float | None = None
    log_likelihood: float | None = None
    caveats: Caveats = ()


def model_rows(
    name: str, sample: ReturnSample, weights: Floats, position: float, settings: Settings
) -> TableRows:
    symbols = sample.panel.symbols
    held = [
        {"symbol": symbol, "weight": weight}
        for symbol, weight in zip(symbols, weights.tolist(), strict=True)
    ]
    for model in _MODELS:
        key = {"portfolio": name, "model": model}
        fit_row = key | {"n": len(sample.returns), "status": "ok"}
        try:
            fitted = _fit(model, name, sample, weights, settings)
        except FitError as error:
            yield "portfolio_fits", [fit_row | {"status": error.status, "reason": error.reason}]
            yield "internal.joint_risk", failed_risk_rows(name, error, position, settings, (model,))
            continue
        figures = {"df": fitted.df, "log_likelihood": fitted.log_likelihood}
        yield "portfolio_fits", [fit_row | figures | {"warning": join_warnings(*fitted.caveats)}]
        yield from _parameter_rows(key, symbols, fitted)
        for confidence, breakdown in zip(settings.confidences, fitted.breakdowns, strict=True):
            level = key | {"confidence": confidence}
            yield (
                "internal.joint_risk",
                [level | _risk_columns(breakdown, confidence, position, sample, weights)],
            )
            if breakdown.marginal_var is not None:
                yield "internal.joint_contributions", _marginal_rows(level, held, breakdown)


def failed_risk_rows(
    name: str,
    error: FitError,
    position: float,
    settings: Settings,
    models: tuple[str, ...] = _MODELS,
) -> list[Row]:
    row = {"portfolio": name, "position": position, "status": error.status, "reason": error.reason}
    return [
        row | {"model": model, "confidence": confidence}
        for model in models
        for confidence in settings.confidences
    ]


def _fit(
    model: str, name: str, sample: ReturnSample, weights: Floats, settings: Settings
) -> _Fitted:
    levels, symbols = settings.confidences, sample.panel.symbols
    if model == "historical":
        sample.require(Historical.min_sample)
        rule = settings.fits.quantile_rule
        past = Scenarios(sample.panel.simple_returns, weights, sample.is_log, rule)
        return _Fitted([past.breakdown(level) for level in levels])
    fit = sample.t_fit if model == "multivariate_t" else sample.normal_fit
    if model != "t_copula":
        return _Fitted([fit.breakdown(weights, level) for level in levels], **vars(fit))
    # The normal's fit has shown by now that the symbols are enough, vary, and differ.
    copula = fit_copula(sample.returns, symbols)
    drawn = simulate(
        copula,
        partial(Spliced.fit, options=Options(**settings.fits.estimator_options)),
        sample.returns,
        symbols,
        weights,
        generator_for(name, model),
        is_log=sample.is_log,
    )
    breakdowns = [drawn.breakdown(level) for level in levels]
    return _Fitted(breakdowns, scale=copula.correlation, df=copula.df, caveats=drawn.caveats)


def _parameter_rows(key: Row, symbols: list[str], fitted: _Fitted) -> TableRows:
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
    breakdown: Breakdown, confidence: float, position: float, sample: ReturnSample, weights: Floats
) -> Row:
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
    losses, largest = -sample.returns @ weights, max(row[name] for name in _FIGURES if name in row)
    too_far = from_bits(far_beyond(largest, losses.min(), losses.max()))
    return row | {"warning": join_warnings(row["warning"], *too_few, *too_far, no_benefit)}


def _marginal_rows(level: Row, held: list[Row], breakdown: Breakdown) -> list[Row]:
    rows = [level | row for row in held]
    for short, marginals in (("var", breakdown.marginal_var), ("es", breakdown.marginal_es)):
        for row, marginal in zip(rows, () if marginals is None else marginals, strict=False):
            row[f"marginal_{short}"] = marginal
    return rows


def optimal_weights(rules: Portfolio, sample: ReturnSample) -> Floats:
    """The weights that `rules.optimize` asks for, fitted to the sample."""
    panel = sample.panel

    def by_symbol(bound: float | dict[str, float] | None, default: float) -> Floats:
        if isinstance(bound, dict):
            return np.array([bound.get(symbol, default) for symbol in panel.symbols])
        return np.full(len(panel.symbols), default if bound is None else bound)

    bounds = optimize.Bounds(
        by_symbol(rules.min_weight, -np.inf), by_symbol(rules.max_weight, np.inf)
    )
    bounds.require_feasible(panel.symbols)
    if rules.optimize == "min_es":
        sample.require(Historical.min_sample)
        return optimize.min_es(panel.simple_returns, bounds, rules.confidence)
    if rules.optimize == "min_variance":
        return optimize.min_variance(sample.t_fit, bounds)
    risk_free = rules.risk_free_rate / periods_a_year(panel.dates, panel.frequency)
    return optimize.tangency(sample.t_fit, bounds, risk_free)
