"""Fits each joint model to a portfolio's symbols, and optimizes its weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..arrays import Floats
from ..caveats import Caveats
from ..market.calendars import periods_a_year
from ..market.prices import PricePanel
from ..models.historical import Historical
from ..models.sample import Options
from ..models.spliced import Spliced
from ..numerics.seeds import generator_for
from ..outcomes import FitError
from . import optimize
from .breakdown import Breakdown
from .copula import fit_copula, simulate
from .elliptical import Elliptical, fit_normal, fit_t
from .equally_likely import EquallyLikely

JOINT_MODELS = ("multivariate_normal", "multivariate_t", "historical", "t_copula")
Bound = float | dict[str, float] | None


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
class JointFit:
    breakdowns: list[Breakdown]  # one for each confidence
    location: Floats | None = None
    scale: Floats | None = None
    df: float | None = None
    log_likelihood: float | None = None
    caveats: Caveats = ()


@dataclass(frozen=True)
class JointModels:
    """`past` is the portfolio revalued on each period of the sample."""

    name: str
    sample: ReturnSample
    past: EquallyLikely
    options: dict[str, Any]
    has_contracts: bool

    def fit(self, model: str, confidences: Sequence[float]) -> JointFit:
        sample, weights, symbols = self.sample, self.past.weights, self.sample.panel.symbols
        if model == "historical":
            sample.require(Historical.min_sample)
            return JointFit([self.past.breakdown(level) for level in confidences])
        if self.has_contracts:
            raise FitError(
                "unsupported",
                "This model is of the returns of shares, and does not revalue contracts. The "
                "headline and `historical` do.",
            )
        fit = sample.t_fit if model == "multivariate_t" else sample.normal_fit
        if model != "t_copula":
            return JointFit([fit.breakdown(weights, level) for level in confidences], **vars(fit))
        # The normal's fit has shown by now that the symbols are enough, vary, and differ.
        copula = fit_copula(sample.returns, symbols)
        drawn = simulate(
            copula,
            partial(Spliced.fit, options=Options(**self.options)),
            sample.returns,
            symbols,
            weights,
            generator_for(self.name, model),
            is_log=sample.is_log,
        )
        breakdowns = [drawn.breakdown(level) for level in confidences]
        return JointFit(breakdowns, scale=copula.correlation, df=copula.df, caveats=drawn.caveats)


def optimal_weights(
    sample: ReturnSample,
    *,
    method: str,
    min_weight: Bound,
    max_weight: Bound,
    confidence: float,
    risk_free_rate: float,
) -> Floats:
    panel = sample.panel

    def by_symbol(bound: Bound, default: float) -> Floats:
        if isinstance(bound, dict):
            return np.array([bound.get(symbol, default) for symbol in panel.symbols])
        return np.full(len(panel.symbols), default if bound is None else bound)

    bounds = optimize.Bounds(by_symbol(min_weight, -np.inf), by_symbol(max_weight, np.inf))
    bounds.require_feasible(panel.symbols)
    if method == "min_es":
        sample.require(Historical.min_sample)
        return optimize.min_es(panel.simple_returns, bounds, confidence)
    if method == "min_variance":
        return optimize.min_variance(sample.t_fit, bounds)
    risk_free = risk_free_rate / periods_a_year(panel.dates, panel.frequency)
    return optimize.tangency(sample.t_fit, bounds, risk_free)
