"""`fit`: one model of one sample of losses."""

import warnings
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..caveats import OfFit, join_warnings
from ..models.base import Model
from ..models.sample import Options, Sample
from ..models.summary import FitOrigin
from .arguments import known_options, named_model
from .covariate_arguments import given_covariates
from .extreme_fitting import ExtremeArguments, fit_extremes
from .periods import calendar_days
from .series import (
    Losses,
    UnclearDatesError,
    date_order,
    given_losses,
    in_date_order,
    label_text,
    levels_warning,
)
from .signal_arguments import given_signals
from .summarizing import summarize


def fit(
    model: str,
    losses: ArrayLike,
    *,
    ranges: ArrayLike | None = None,
    events: ArrayLike | None = None,
    implied_volatility: pd.Series | None = None,
    run_length: int | None = None,
    block: str | None = None,
    location: Any = None,
    scale: Any = None,
    losses_per_year: float | None = None,
    **options: Any,
) -> Model:
    """Fit a model to a sample of losses.

    Parameters
    ----------
    model : str
        Of the sample itself: "historical".
        Of the whole distribution: "normal", "student_t", "skew_t", "normal_mixture",
        "jump_diffusion", "kernel", "spliced".
        Of the tail: "gpd" (the first choice from 99% on), "gev", "hill", "tail_regression",
        "power_law".
        Of the next period, following volatility: "pooled_gpd" (the first choice), "range_gpd",
        "ensemble", "gjr_gpd", "garch_gpd", "ewma_gpd", "filtered_historical", "ewma".
    losses : Series, array or list
        In any unit, positive for a loss: minus the returns, minus the P&L, or the sizes of events
        such as claims. A dated Series is put in date order, and its dates may repeat. Anything else
        goes oldest first. A missing value is refused, not dropped.
    ranges : Series, array or list, optional
        For "pooled_gpd" and "range_gpd": beside each loss, the distance between the highest and the
        lowest of its period's high, low, close and previous close, in the unit of the losses. For
        log losses that is log(highest / lowest). Give NaN for a period without a bar.
    events : list or Series of dates, optional
        For "pooled_gpd": the days of announcements such as earnings, past and to come.
    implied_volatility : Series with dates, optional
        For "pooled_gpd": closes such as the VIX's. Each is first used a day after its date.
    run_length : int, optional
        For "gpd": fit only the largest loss of each cluster, which ends after so many losses in a
        row at or below the threshold. The fit then has return levels, but no VaR or ES.
    block : "year", "quarter", "month" or "week", optional
        For "gev" on a dated Series: calendar blocks, in place of `block_size`.
    location : DataFrame, Series or dict of columns, optional
        For "gev": covariates in which its location is linear, with a value beside each loss. Their
        parameters are named like "location_year". A fit with covariates has return levels `at`
        given values of them and a `likelihood_ratio_test()`, but no VaR or ES.
    scale : DataFrame, Series or dict of columns, optional
        For "gev" and "gpd": the same for the log of the scale, with names like "log_scale_year".
    losses_per_year : float, optional
        For the return levels of "gev" and "gpd": 252 for trading days, or 1 for annual maxima. By
        default the dates say.
    **options
        Each model reads those that concern it.

        threshold : for "gpd", "spliced" and "power_law"
            Where the tail begins: a loss, "auto", {"quantile": 0.9} (the default) or {"mad": 3}.
        power_law_threshold : for "power_law"
            The same. By default `threshold` if that is given, else {"mad": 3}.
        block_size : for "gev"
            Losses in a block; 1 if they are maxima already. By default 21, or 5 under 420 losses.
        hill_range : for "hill"
            The first and last rank to average over, such as (50, 75). Chosen by default.
        regression_k : for "tail_regression"
            How many of the largest losses to use. Chosen by default.
        anchor_confidence : for "hill" and "tail_regression"
            The confidence at whose historical VaR the power law begins; 0.9 by default.
        quantile_rule : for "historical", "hill" and "tail_regression"
            "linear" (the default, R's type 7) or "hazen" (MATLAB's).
        jump_rate : for "jump_diffusion"
            The chance of a jump in one period, up to 0.5. Fitted by default.
        kernel : for "kernel"
            "gaussian" (the default), "box" or "triangular".
        bandwidth : for "kernel"
            The kernel's standard deviation. By default Silverman's.
        mixture : for "normal_mixture"
            "likelihood" (the default), or "moments" to match variance and kurtosis.

    Returns
    -------
    Model
        With `parameters`, `value_at_risk(confidence)`, `expected_shortfall(confidence)` and
        `summary()`. A "gev" or "gpd" also has `return_level(years)`, `return_period(loss)` and,
        with intervals, `return_levels()`. `tailhouse.report.plot` draws it.

    Raises
    ------
    FitError
        With the reason, where the sample does not allow the fit.
    ValueError
        For a wrong argument, a loss that is missing or infinite, or a covariate that is
        missing, constant or on another index.

    Examples
    --------
    >>> import numpy as np
    >>> from tailhouse.analytics import fit
    >>> losses = 0.01 * np.random.default_rng(1).standard_t(4, 2500)
    >>> model = fit("gpd", losses, threshold={"quantile": 0.95})
    >>> model.n, round(model.value_at_risk(0.99), 3)
    (125, 0.04)
    """
    kind = named_model(model)
    chosen = known_options(options, [option.name for option in fields(Options)])
    extreme = ExtremeArguments(run_length, block, location, scale, losses_per_year)
    extreme.check(kind.name, chosen)
    series = given_losses(losses, ranges)
    _require_finite(series)
    covariates = [
        given_covariates("location", location, losses),
        given_covariates("scale", scale, losses),
    ]
    try:
        if any(covariates):
            order = date_order(series.labels)[1]
            covariates = [{name: each[name][order] for name in each} for each in covariates]
        series, order_doubt = in_date_order(series), None
    except UnclearDatesError as error:
        order_doubt = OfFit.UNCLEAR_ORDER(cause=str(error))
    are_events = isinstance(series.labels, pd.DatetimeIndex) and series.labels.has_duplicates
    if are_events and kind.follows_volatility:
        order_doubt = OfFit.REPEATED_DATES(kind.name)
    reads_order = kind.follows_volatility or kind.fitted_to == "block_maxima" or run_length
    doubts = tuple(
        filter(None, [levels_warning(series.values), order_doubt if reads_order else None])
    )
    if doubt := join_warnings(*doubts):
        warnings.warn(doubt, stacklevel=2)
    dates = calendar_days(series.labels) if isinstance(series.labels, pd.DatetimeIndex) else None
    signals = given_signals(events, implied_volatility, series.labels, [kind])
    known = {"dates": dates, "signals": signals} if kind.reads_signals else {}
    if kind.name in ("gev", "gpd"):
        fitted, recurrence, more = fit_extremes(kind.name, series, chosen, extreme, *covariates)
        if doubt := join_warnings(*more):
            warnings.warn(doubt, stacklevel=2)
        doubts += more
    else:
        sample = Sample(series.values, ranges=series.ranges, **known)
        fitted, recurrence = kind.fit(sample, chosen), None
    origin = FitOrigin(series.values, chosen, are_events, summarize, recurrence)
    return replace(fitted, origin=origin, caveats=doubts + fitted.caveats)


def _require_finite(series: Losses) -> None:
    if (wrong := np.flatnonzero(~np.isfinite(series.values))).size:
        index, label = wrong[0], label_text(series.labels[wrong[0]])
        where = "" if label == str(index) else f" It is that of {label}."
        raise ValueError(
            f"losses[{index}] is {series.values[index]}; every loss must be finite.{where}"
        )
