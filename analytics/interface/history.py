"""`forecast`: the history that the warehouse would store for a series, as a frame."""

import warnings
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import outcomes
from ..caveats import describe_bits
from ..forecasting.compounding import Compounding
from ..forecasting.history import forecast_histories, joined_runs, runs_of
from ..forecasting.horizon_history import forecast_horizons, history_method
from ..forecasting.money import in_money
from ..forecasting.windows import HISTORY_OPTIONS, Windows
from ..models.base import Model
from ..outcomes import FitError
from .arguments import (
    ascending_confidences,
    known_options,
    named_model,
    one_of,
    one_or_more,
    whole_number,
)
from .periods import calendar_days, checked_losses, losses_of_prices
from .signal_arguments import given_signals

_SHORTEST_WINDOW = 20
_FIRST_WINDOW = 250

_Columns = dict[str, np.ndarray]  # each broadcasts to a row for each day and a column a confidence


def forecast(
    losses: ArrayLike | None = None,
    *,
    prices: ArrayLike | pd.DataFrame | None = None,
    model: str | Sequence[str] = "range_gpd",
    confidences: float | Sequence[float] = (0.975, 0.99, 0.999),
    horizon: int = 1,
    window: int = 1000,
    min_window: int | None = None,
    tail: Literal["loss", "gain"] = "loss",
    returns: Literal["log", "simple"] = "log",
    ranges: ArrayLike | None = None,
    events: ArrayLike | None = None,
    implied_volatility: pd.Series | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Forecast VaR and ES for every period, each from a fit to the trailing window alone.

    Parameters
    ----------
    losses : Series, array or list
        One loss a period, in any unit: minus the return, the P&L or a yield's change. The forecasts
        are in that unit. A dated Series is put in date order; anything else goes oldest first.
        Missing losses are left out, with a warning.
    prices : Series, DataFrame, array or list
        In place of `losses`. A frame has a column `close` or `adj close`, and may have `open`,
        `high` and `low`, which `range_gpd` and `pooled_gpd` read. A return spans missing prices,
        and those at or below zero.
    model : str or list of str, default "range_gpd"
        Any of the models that `fit` lists.
    confidences : float or list of float, default (0.975, 0.99, 0.999)
    horizon : int, default 1
        Above 1, each forecast is of the loss over so many periods, as in `horizon_history`. The
        last `horizon` rows then have no `date` or `loss`, and no row has a `pit`.
    window : int, default 1000
        Losses in the trailing window, from 20.
    min_window : int, default 250, or `window` if that is less
        The first forecast is made from so many losses, and the window grows from there.
    tail : "loss" or "gain", default "loss"
        "gain" turns the losses round, for a short position.
    returns : "log" or "simple", default "log"
        The returns to take from `prices`.
    ranges : Series, array or list, optional
        Beside `losses`, each period's true range, as for `fit`.
    events : list or Series of dates, optional
        For "pooled_gpd", as for `fit`.
    implied_volatility : Series with dates, optional
        Likewise.
    **options
        `anchor_confidence`, `regression_k` and `jump_rate`, as for `fit`.

    Returns
    -------
    DataFrame
        The columns of `var_es_history`, with a row for each model, confidence and `as_of`. The last
        of each looks ahead, and has no `date` or `loss`. A window that cannot be fitted has a
        `status` and `reason` in place of figures. Without dates, `as_of` and `date` hold the
        index's labels or an array's positions. `symbol` is the Series' name.

    Raises
    ------
    FitError
        If there are fewer than `min_window` losses.
    ValueError
        For a wrong argument, an infinite value, or two values on one date.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from tailhouse.analytics import forecast
    >>> steps = 0.01 * np.random.default_rng(1).standard_t(4, 600)
    >>> prices = pd.Series(100 * np.exp(steps.cumsum()), pd.bdate_range("2020-01-01", periods=600))
    >>> history = forecast(prices=prices, confidences=0.99)
    >>> len(history), str(history["as_of"].iloc[-1].date())
    (350, '2022-04-19')
    """
    if "confidence" in options:
        raise ValueError("The argument is `confidences`, and takes one number or several.")
    models = list(dict.fromkeys(map(named_model, one_or_more("model", model))))
    levels, chosen = ascending_confidences(confidences), known_options(options, HISTORY_OPTIONS)
    length, min_length = _window_lengths(window, min_window)
    horizon = whole_number("horizon", horizon, 1)
    is_short = one_of("tail", tail, "loss", "gain") == "gain"
    is_log = one_of("returns", returns, "log", "simple") == "log"
    if (losses is None) == (prices is None):
        raise ValueError("Give exactly one of `prices` and `losses`.")
    if prices is None:
        series, doubts = checked_losses(losses, ranges)
    elif ranges is None:
        series, doubts = losses_of_prices(prices, is_log=is_log)
    else:
        raise ValueError("`ranges` goes with `losses`; give `prices` columns named high and low.")
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    if series.values.size < min_length:
        reason = f"A forecast needs {min_length} losses (`min_window`); there are"
        raise FitError("too_short", f"{reason} {series.values.size}.")

    windows = Windows(
        losses=(-series.values if is_short else series.values) + 0.0,
        dates=calendar_days(series.labels),
        confidences=np.array(levels),
        length=length,
        min_length=min_length,
        ranges=series.ranges,
        options=chosen,
        signals=[given_signals(events, implied_volatility, series.labels, models)],
        is_dated=isinstance(series.labels, pd.DatetimeIndex),
    )
    key = {"symbol": _symbol(losses if prices is None else prices), "tail": tail}
    units = Compounding(is_log and prices is not None, is_short, prices is None)
    parts = (
        _one_period(models, windows, units)
        if horizon == 1
        else (_over_horizon(kind, windows, units, horizon) for kind in models)
    )
    frames = (
        _as_frame(key | {"model": kind.name}, series.labels, windows, horizon, part)
        for kind, part in zip(models, parts, strict=True)
    )
    history = pd.concat(frames, ignore_index=True)
    if horizon > 1:
        history.insert(3, "horizon", horizon)
    history.attrs["returns"] = None if prices is None else returns  # for the axis of a plot
    return history


def _window_lengths(window: Any, min_window: Any) -> tuple[int, int]:
    length = whole_number("window", window, _SHORTEST_WINDOW)
    if min_window is None:
        return length, min(_FIRST_WINDOW, length)
    if (first := whole_number("min_window", min_window, _SHORTEST_WINDOW)) > length:
        raise ValueError(f"min_window {first} is above window {length}.")
    return length, first


def _symbol(given: Any) -> str:
    name: Hashable = given.name if isinstance(given, pd.Series) else None
    if isinstance(given, pd.DataFrame) and "symbol" in given:
        name = given["symbol"].iloc[0]
    return "series" if name is None else str(name)


def _one_period(
    models: list[type[Model]], windows: Windows, units: Compounding
) -> Iterator[_Columns]:
    newest = replace(windows, first_end=windows.losses.size)
    for kind, made in zip(models, forecast_histories(models, windows), strict=True):
        bits = made.warnings
        if not units.is_absolute:  # some warnings hold only for a loss that is a return
            bits = in_money(kind, made, newest, **asdict(units)).warnings
        flags, places = np.unique(bits, return_inverse=True)
        table = np.array([outcome[:2] for outcome in outcomes.STANDINGS.values()], object)
        lacking = 2 * np.isnan(made.value_at_risk) + np.isnan(made.expected_shortfall)
        standings = table[4 * made.outcome.astype(int)[:, None] + lacking]
        yield {
            "value_at_risk": made.value_at_risk,
            "expected_shortfall": made.expected_shortfall,
            "loss": windows.realized[:, None],
            "pit": made.pit[:, None],
            "status": standings[..., 0],
            "reason": standings[..., 1],
            "warning": np.array(list(map(describe_bits, flags)), object)[places],
        }


def _over_horizon(
    kind: type[Model], windows: Windows, units: Compounding, horizon: int
) -> _Columns:
    runs = (replace(run, keeps_past_volatility=True) for run in runs_of(windows))
    made = [forecast_horizons(kind, run, [horizon], units)[horizon] for run in runs]
    spans = np.inf if history_method(kind) == "square_root" else None
    standings = [
        np.array(
            each.standings(
                windows.confidences, spans or each.counts // horizon, is_absolute=units.is_absolute
            ),
            object,
        ).reshape(-1, windows.confidences.size, 3)
        for each in made
    ]
    sums = units.over_spans(windows.losses[windows.ends[0] :], horizon)
    return {
        "value_at_risk": joined_runs([each.value_at_risk for each in made]),
        "expected_shortfall": joined_runs([each.expected_shortfall for each in made]),
        "loss": np.pad(sums, (0, windows.ends.size - sums.size), constant_values=np.nan)[:, None],
        "pit": np.array(np.nan),
        **dict(
            zip(outcomes.Outcome._fields, np.moveaxis(joined_runs(standings), 2, 0), strict=True)
        ),
    }


def _as_frame(
    key: dict[str, str], labels: pd.Index, windows: Windows, horizon: int, made: _Columns
) -> pd.DataFrame:
    """What the view `var_es_history` makes of the same forecasts."""
    days, levels = shape = made["value_at_risk"].shape
    day, as_of = np.tile(np.arange(days), levels), pd.Series(labels[windows.ends - 1])
    flat = {name: np.broadcast_to(each, shape).T.ravel() for name, each in made.items()}
    loss, value_at_risk = flat.pop("loss"), flat.pop("value_at_risk")
    columns = {
        "confidence": np.repeat(windows.confidences, days),
        "as_of": as_of.array.take(day),
        "date": as_of.convert_dtypes().shift(-horizon).array.take(day),
        "value_at_risk": value_at_risk,
        "expected_shortfall": flat.pop("expected_shortfall"),
        "loss": loss,
        "is_breach": pd.arrays.BooleanArray(loss > value_at_risk, np.isnan(loss + value_at_risk)),
    }
    return pd.DataFrame(key | columns | flat)
