"""The part of `fit` for gev and gpd: picks the extremes, and fits them with any covariates."""

import math
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..arrays import Integers
from ..caveats import Caveats, OfFit
from ..diagnostics.block_lengths import calendar_spans
from ..extremes.clusters import DeclusteredGpd, cluster_peaks
from ..extremes.covariates import CovariateGev, CovariateGpd, DeclusteredCovariateGpd
from ..extremes.recurrence import Recurrence
from ..extremes.regression import Covariates, Design, Regression
from ..models.base import Model
from ..models.gev import Gev
from ..models.gpd import Gpd
from ..models.sample import Blocks, Options, Sample
from ..models.thresholds import find_exceedances
from ..outcomes import FitError
from .arguments import one_of, whole_number
from .covariate_arguments import at_extremes
from .periods import calendar_days
from .series import Losses
from .years import are_annual, dated_rate

_BLOCK_MONTHS = {"year": 12, "quarter": 3, "month": 1, "week": 0}
_READ_BY = {"run_length": ["gpd"], "block": ["gev"], "location": ["gev"]}
_EXTREMES_PER_PARAMETER = 5
_THIN_SHARE, _FEWEST_TO_JUDGE = 0.3, 20  # fewer losses a block are events, whose number varies
_RATE_TEST_LEVEL = 0.001
_IF_MAXIMA = "If the losses are block maxima already, such as annual ones, pass `block_size=1`."
_TAKEN_AS_ANNUAL = (
    "These maxima have no dates, and are taken as annual. Give `fit` `losses_per_year=1` to "
    "confirm that, or 12 for monthly ones."
)


@dataclass(frozen=True)
class ExtremeArguments:
    """Those of `fit` that only gev and gpd take. Unlike an option, none is ever ignored."""

    run_length: Any
    block: Any
    location: Any
    scale: Any
    losses_per_year: Any

    def check(self, model: str, options: Options) -> None:
        for name in (each.name for each in fields(self)):
            readers = _READ_BY.get(name, ["gev", "gpd"])
            if getattr(self, name) is not None and model not in readers:
                raise ValueError(f"`{name}` is for {' and '.join(readers)}, not {model}.")
        if self.run_length is not None:
            whole_number("run_length", self.run_length, 1)
        if self.block is not None:
            one_of("block", self.block, *_BLOCK_MONTHS)
            if options.block_size is not None:
                raise ValueError("Pass `block` or `block_size`, not both.")
        count = self.losses_per_year
        is_number = isinstance(count, Real) and not isinstance(count, bool)
        if count is not None and not (is_number and 0.0 < float(count) < math.inf):
            raise ValueError(f"losses_per_year is a number above 0, such as 252, not {count!r}.")
        has_covariates = self.location is not None or self.scale is not None
        if model == "gev" and has_covariates and not (self.block or options.block_size):
            raise ValueError(f"With covariates, gev needs `block` or `block_size`. {_IF_MAXIMA}")


class _Extremes(NamedTuple):
    """A fit without covariates, and where its extremes are among the losses."""

    model: Gev | Gpd
    rows: Integers
    per_year: float | None
    doubt: str | None  # about `per_year`
    caveats: Caveats = ()


def fit_extremes(
    name: str,
    series: Losses,
    options: Options,
    arguments: ExtremeArguments,
    location: Covariates,
    scale: Covariates,
) -> tuple[Model, Recurrence, Caveats]:
    """The fit, its extremes, and the doubts to raise. The covariates are in the series' order."""
    pick = _peaks if name == Gpd.name else _calendar_maxima if arguments.block else _counted_maxima
    model, rows, per_year, doubt, caveats = pick(series, options, arguments)
    recurrence = Recurrence(series.values[rows], series.labels[rows], per_year, doubt)
    if not (location or scale):
        return model, recurrence, caveats
    for shared in location.keys() & scale.keys():
        if not np.array_equal(location[shared], scale[shared]):
            raise ValueError(f"location and scale each have another {shared!r}; rename one.")
    count = model.free_parameters + len(location) + len(scale)
    if rows.size < (needed := _EXTREMES_PER_PARAMETER * count):
        reason = f"A fit of {count} parameters needs {needed} extremes; there are {rows.size}."
        raise FitError("too_short", reason)
    terms = at_extremes("location", location, rows), at_extremes("scale", scale, rows)
    if isinstance(model, Gev):
        regression = Regression.of_maxima(recurrence.losses, *terms)
        return CovariateGev.of(model, regression), recurrence, caveats
    excesses = recurrence.losses - model.threshold
    regression = Regression.of_excesses(excesses, model.threshold, terms[1])
    kind = DeclusteredCovariateGpd if arguments.run_length else CovariateGpd
    return kind.of(model, regression), recurrence, _varying_rate(scale, rows, series.values.size)


def _peaks(series: Losses, options: Options, arguments: ExtremeArguments) -> _Extremes:
    losses = series.values
    if arguments.run_length is None:
        model = Gpd.fit(Sample(losses), options)
        rows = np.flatnonzero(losses > model.threshold)
    else:
        Gpd.require_sample(sample := Sample(losses))
        threshold = find_exceedances(sample, options.threshold).threshold
        rows = cluster_peaks(losses, threshold, arguments.run_length)
        model = DeclusteredGpd.of_peaks(losses, threshold, rows)
    rate, doubt = _losses_per_year(series, arguments)
    return _Extremes(model, rows, rate and rate * model.exceedance_rate, doubt)


def _counted_maxima(series: Losses, options: Options, arguments: ExtremeArguments) -> _Extremes:
    losses, is_default = series.values, options.block_size is None
    try:
        model = Gev.fit(Sample(losses), options)
    except FitError as error:
        if is_default and error.status == "too_short" and losses.size >= Gev.min_sample:
            raise FitError(error.status, f"{error.reason} {_IF_MAXIMA}", error.code) from None
        raise
    size, is_annual = int(model.block_size), are_annual(series.labels)
    starts = np.arange(losses.size % size, losses.size, size)
    rows = starts + losses[starts[0] :].reshape(-1, size).argmax(axis=1)
    rate, doubt = _losses_per_year(series, arguments)
    is_dated = rate is not None
    # A year without a maximum was not observed, so it does not lower the rate.
    if is_annual and arguments.losses_per_year is None and (size == 1 or is_dated):
        rate, doubt = 1.0, None
    elif rate is None and size == 1:
        rate, doubt = 1.0, _TAKEN_AS_ANNUAL
    caveats = (OfFit.LIKE_ANNUAL_MAXIMA(size=size),) if is_annual and is_default else ()
    return _Extremes(model, rows, rate and rate / size, doubt, caveats)


def _calendar_maxima(series: Losses, options: Options, arguments: ExtremeArguments) -> _Extremes:
    losses, months = series.values, _BLOCK_MONTHS[arguments.block]
    if not isinstance(series.labels, pd.DatetimeIndex) or series.labels.hasnans:
        raise ValueError(
            f"block={arguments.block!r} needs a Series with a date for every loss. Without dates, "
            f"pass `block_size`. {_IF_MAXIMA}"
        )
    Gev.require_sample(Sample(losses))
    starts, sizes, is_complete = calendar_spans(calendar_days(series.labels), months)
    starts, sizes = starts[is_complete], sizes[is_complete]
    rows = np.array([a + losses[a:b].argmax() for a, b in zip(starts, starts + sizes, strict=True)])
    model = Gev.fit(Sample(losses, blocks=Blocks(losses[rows], float(sizes.mean()))), options)
    usual = float(np.median(sizes))
    if usual >= _FEWEST_TO_JUDGE and (thin := int(np.sum(sizes < _THIN_SHARE * usual))):
        model = replace(model, caveats=(*model.caveats, OfFit.THIN_BLOCKS(count=thin)))
    if months == 12:
        return _Extremes(model, rows, 1.0, None)
    if arguments.losses_per_year is not None:
        return _Extremes(model, rows, arguments.losses_per_year / model.block_size, None)
    # Blocks without a loss, as between rare events or out of season, pass no level.
    first, last = calendar_days(series.labels[rows[[0, -1]]])
    every_day = np.arange(first, last + 1)
    filled = rows.size / calendar_spans(every_day, months)[0].size
    in_a_year = 12 / months if months else 365.25 / 7
    return _Extremes(model, rows, filled * in_a_year, dated_rate(series.labels)[1])


def _losses_per_year(
    series: Losses, arguments: ExtremeArguments
) -> tuple[float | None, str | None]:
    stated = arguments.losses_per_year
    return dated_rate(series.labels) if stated is None else (float(stated), None)


def _varying_rate(scale: Covariates, rows: Integers, size: int) -> Caveats:
    """The score test of a logistic regression of being an extreme on the covariates."""
    if rows.size == size:
        return ()
    is_extreme = np.bincount(rows, minlength=size) - rows.size / size
    matrix = Design.of(scale, size).matrix
    explained = matrix @ np.linalg.lstsq(matrix, is_extreme)[0]
    p_value = special.chdtrc(len(scale), size * explained.var() / is_extreme.var())
    return (OfFit.RATE_VARIES(),) if p_value < _RATE_TEST_LEVEL else ()
