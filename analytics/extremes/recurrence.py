"""Return levels and return periods of a fit that `fit` made."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..caveats import join_warnings
from ..diagnostics.return_levels import COUNTS, TOO_COMMON, YEARS, ReturnLevel, stated_level
from ..models.base import Model
from ..models.gev import Gev
from ..models.gpd import Gpd
from ..outcomes import UndefinedRiskError
from .covariates import At, CovariateModel

_LEVELS = ["return_level", "return_level_lower", "return_level_upper"]
# Nearly every block passes the level of a wait that is hardly longer than a block.
_HIGHEST_BLOCK_CHANCE = 0.99
_LOWEST_CHANCE = 1e-13  # below this, rounding in 1 - chance shows


@dataclass(frozen=True, eq=False)
class Recurrence:
    """The extremes that a model was fitted to, and how often they come."""

    losses: Floats
    labels: pd.Index
    per_year: float | None  # how many of them a year has on average; None without dates
    doubt: str | None = None  # about `per_year`

    def return_level(self, model: Model, years: Any, at: Any) -> float:
        years = _checked_years(years)
        return self.level_of(_distribution(model, self._one_point(model, at)), years)

    def level_of(self, fitted: Gev | Gpd, years: float) -> float:
        return float(fitted.quantile(self._confidence(fitted, years)))

    def return_period(self, model: Model, loss: Any, at: Any) -> float:
        if not _is_finite(loss):
            raise ValueError(f"loss is one finite number, not {loss!r}.")
        fitted = _distribution(model, self._one_point(model, at))
        if isinstance(fitted, Gev):
            chance = fitted.block_survival(loss)
        elif loss < fitted.threshold:
            raise UndefinedRiskError(f"{TOO_COMMON} That begins at {fitted.threshold:.6g}.")
        else:
            chance = fitted.survival(loss) / fitted.exceedance_rate
        if chance == 0.0:
            raise UndefinedRiskError("The fitted tail ends below this loss.")
        return 1.0 / (float(chance) * self.rate)

    def return_levels(self, model: Model, years: Any, at: Any) -> pd.DataFrame:
        listed = YEARS if years is None else years if np.ndim(years) else [years]
        waits, points = [_checked_years(each) for each in listed], _points(model, at)
        if not waits:
            raise ValueError("years is empty; give one or more.")
        rows = [each._asdict() for point in points for each in self._levels(model, waits, point)]
        keys = [(*point.values(), years) for point in points for years in waits]
        index = pd.MultiIndex.from_tuples(keys, names=[*points[0], "years"])
        frame = pd.DataFrame(rows, index if points[0] else index.get_level_values(0))
        frame = frame.astype(dict.fromkeys(_LEVELS, float)).assign(counts=COUNTS[model.fitted_to])
        if self.doubt:
            warnings.warn(self.doubt, stacklevel=3)
        return frame.reindex(columns=[*_LEVELS, "counts", "status", "reason", "warning"])

    @property
    def rate(self) -> float:
        """Extremes a year, which must be known."""
        if self.per_year is None:
            raise ValueError(
                "The losses have no dates that say how long a year is. Give `fit` a dated Series, "
                "or `losses_per_year`, such as 252 for trading days. For annual maxima, pass "
                "`block_size=1, losses_per_year=1`."
            )
        return self.per_year

    def _confidence(self, fitted: Gev | Gpd, years: float) -> float:
        """That of the one-period quantile which one extreme passes in so many years."""
        chance = 1.0 / (years * self.rate)
        if isinstance(fitted, Gev):
            if chance > _HIGHEST_BLOCK_CHANCE:
                raise UndefinedRiskError(
                    "A return period must be longer than a block. For a shorter one, fit shorter "
                    "blocks or a gpd."
                )
            confidence = (1.0 - chance) ** (1.0 / fitted.block_size)
        elif chance > 1.0 + 1e-12:
            raise UndefinedRiskError(
                f"{TOO_COMMON} Its threshold is passed once in {1.0 / self.rate:.3g} years."
            )
        else:
            confidence = 1.0 - chance * fitted.exceedance_rate
        if 1.0 - confidence < _LOWEST_CHANCE:
            raise UndefinedRiskError("So long a return period cannot be computed.")
        return confidence

    def _levels(self, model: Model, waits: Sequence[float], at: At) -> list[ReturnLevel]:
        fitted, found, reached = _distribution(model, at), {}, {}
        for years in waits:
            try:
                reached[years] = self._confidence(fitted, years)
            except UndefinedRiskError as error:
                found[years] = ReturnLevel(years, "undefined", str(error))
        confidences = list(reached.values())
        if isinstance(model, CovariateModel):
            ends = model.quantile_ends(confidences, at)
        elif region := model.likelihood_region():
            ends = region.quantile_ends(confidences)
        else:
            ends = np.full((len(reached), 2), np.nan)
        warning = join_warnings(model.warning, self.doubt, extrapolation(model, at))
        for (years, confidence), (low, high) in zip(reached.items(), ends, strict=True):
            is_beyond = years * self.rate > self.losses.size * (1.0 + 1e-9)
            loss = float(fitted.quantile(confidence))
            found[years] = stated_level(years, loss, low, high, warning, is_beyond=is_beyond)
        return [found[years] for years in waits]

    def _one_point(self, model: Model, at: Any) -> At:
        """A bare number has no room for a warning, so any doubt is raised as one."""
        point = one_point(model, at)
        if doubt := join_warnings(self.doubt, extrapolation(model, point)):
            warnings.warn(doubt, stacklevel=4)
        return point


def _distribution(model: Model, at: At) -> Gev | Gpd:
    fitted = model.given(at) if isinstance(model, CovariateModel) else model
    assert isinstance(fitted, Gev | Gpd)
    return fitted


def extrapolation(model: Model, at: At) -> str | None:
    """A warning for each covariate that lies outside its range in the fit."""
    covariates = model.covariates if isinstance(model, CovariateModel) else {}
    return join_warnings(
        *(
            f"{name} = {at[name]:g} lies outside the fitted {seen.min():g} to {seen.max():g}."
            for name, seen in covariates.items()
            if not seen.min() <= at[name] <= seen.max()
        )
    )


def one_point(model: Model, at: Any) -> At:
    first, *others = _points(model, at)
    if others:
        raise ValueError("`at` takes one value of each covariate here; `return_levels` takes more.")
    return first


def _points(model: Model, at: Any) -> list[At]:
    """The covariates' values, for each row of `at`."""
    if not isinstance(model, CovariateModel):
        if at is not None:
            raise ValueError("`at` is for a fit with covariates, and this one has none.")
        return [{}]
    names = list(model.covariates)
    example = f"at={{{', '.join(f'{name!r}: ...' for name in names)}}}"
    if not isinstance(at, Mapping | pd.Series | pd.DataFrame):
        raise ValueError(f"This fit has covariates, so say at which values: `{example}`.")
    given = {str(name): values for name, values in at.items()}
    if missing := [name for name in names if name not in given]:
        raise ValueError(f"`at` has no value of {missing[0]!r}; pass `{example}`.")
    # A frame or its row may well have other columns, but a dict's other key is a mistake.
    if isinstance(at, Mapping) and (unknown := [name for name in given if name not in names]):
        raise ValueError(f"The fit has no covariate {unknown[0]!r}; pass `{example}`.")
    try:
        columns = np.broadcast_arrays(*(np.ravel(given[name]).astype(float) for name in names))
    except (TypeError, ValueError) as error:
        raise ValueError(f"`at` takes numbers, or lists of them of one length: {error}") from error
    for name, column in zip(names, columns, strict=True):
        if not (column.size and np.isfinite(column).all()):
            raise ValueError(f"`at` has a missing or infinite value of {name!r}.")
    return [dict(zip(names, row, strict=True)) for row in np.column_stack(columns).tolist()]


def _is_finite(number: Any) -> bool:
    return isinstance(number, Real) and not isinstance(number, bool) and math.isfinite(number)


def _checked_years(years: Any) -> float:
    if not (_is_finite(years) and years > 0):
        raise ValueError(
            f"years is a number above 0, such as 100, not {years!r}. `return_levels` takes a list."
        )
    return years
