"""Risk from equally likely scenarios, past or simulated, with the portfolio revalued exactly."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers
from ..caveats import Caveats
from ..models.base import Risk
from ..models.historical import Historical
from .breakdown import Breakdown

_RUINED = (
    "The portfolio loses everything in {count} of {n} scenarios, and that log loss is infinite. "
    'Set returns = "simple" for a figure.'
)


@dataclass(frozen=True)
class EquallyLikely:
    """A portfolio revalued on equally likely joint returns, past or simulated."""

    simple_returns: Floats  # a row for each scenario, a column for each symbol
    weights: Floats
    is_log: bool
    quantile_rule: str = "linear"
    why_no_mean: str | None = None
    caveats: Caveats = ()

    def breakdown(self, confidence: float) -> Breakdown:
        total = self._risk(self._losses[self._order], confidence)
        marginal_var = marginal_es = None
        if (level := total.value_at_risk) is not None:
            marginal_var = marginal_es = self._marginals_at(level, confidence)
            if total.expected_shortfall is None:
                marginal_es = None
            elif count := self._model(self._losses[self._order]).tail_count(confidence):
                marginal_es = self._marginals_in_worst(count)
        return Breakdown(
            total, self._risk(self._worst_together, confidence), marginal_var, marginal_es
        )

    @cached_property
    def _simple_losses(self) -> Floats:
        return 0.0 - self.simple_returns @ self.weights

    @cached_property
    def _losses(self) -> Floats:
        return self._in_units(self._simple_losses)

    @cached_property
    def _order(self) -> Integers:
        return np.argsort(self._losses, kind="stable")

    @cached_property
    def _worst_together(self) -> Floats:
        """The losses, ascending, if every holding's k-th worst came in the same scenario."""
        total = np.zeros(len(self.simple_returns))
        for weight, returns in zip(self.weights, self.simple_returns.T, strict=True):
            total += np.sort(-weight * returns)
        return self._in_units(total)

    def _in_units(self, simple_losses: Floats) -> Floats:
        if not self.is_log:
            return simple_losses
        with np.errstate(divide="ignore"):
            return -np.log1p(-np.minimum(simple_losses, 1.0))

    def _model(self, ascending: Floats) -> Historical:
        return Historical(n=ascending.size, ascending=ascending, quantile_rule=self.quantile_rule)

    def _risk(self, ascending: Floats, confidence: float) -> Risk:
        n, model = ascending.size, self._model(ascending)
        with np.errstate(invalid="ignore"):
            risk = model.risk(confidence)
        if risk.reason:
            risk = replace(risk, reason=_RUINED.format(count=np.isinf(ascending).sum(), n=n))
        if self.why_no_mean and risk.value_at_risk is not None:
            risk = replace(risk, expected_shortfall=None, reason=self.why_no_mean)
        return replace(risk, caveats=self.caveats + risk.caveats)

    def _unit_losses(self, rows: Integers) -> Floats:
        """Each symbol's loss for a unit of weight. A log loss is shared out like the simple one."""
        simple = self._simple_losses[rows]
        stretch = np.divide(self._losses[rows], simple, out=np.ones(rows.size), where=simple != 0)
        return -self.simple_returns[rows] * stretch[:, None]

    def _marginals_in_worst(self, count: int) -> Floats:
        """Each symbol's mean loss in the worst scenarios. Those tied for last place share it."""
        least = self._losses[self._order[-count]]
        rows = np.flatnonzero(self._losses >= least)
        is_tied = self._losses[rows] == least
        shares = np.where(is_tied, (count - np.sum(~is_tied)) / np.sum(is_tied), 1.0)
        return np.average(self._unit_losses(rows), axis=0, weights=shares)

    def _marginals_at(self, level: float, confidence: float) -> Floats:
        """Each symbol's mean loss given that the portfolio's is `level`.

        One scenario would be noise. A line through those near it is steadier, and its values at
        `level` sum to `level` with no rescaling.
        """
        n = self._losses.size
        reach = max(2, round(min(math.sqrt(n), n * min(confidence, 1.0 - confidence))))
        centre = round((n - 1) * confidence)
        near = self._order[max(centre - reach, 0) : centre + reach + 1]
        near = near[np.isfinite(self._losses[near])]
        losses = self._losses[near]
        shares = np.full(near.size, 1.0 / near.size)
        if np.ptp(losses) > 1e-12 * np.abs(losses).max():
            offsets = losses - losses.mean()
            offsets -= offsets.mean()
            shares += (level - losses.mean()) * offsets / (offsets @ offsets)
        return shares @ self._unit_losses(near)
