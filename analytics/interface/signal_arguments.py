"""The `events` and `implied_volatility` that `fit` and `forecast` take."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..models.base import Model
from ..signals import NO_SIGNALS, Signals
from .periods import calendar_days
from .series import as_frame, as_numbers, date_order


def given_signals(
    events: Any, implied_volatility: Any, labels: pd.Index, models: Iterable[type[Model]]
) -> Signals:
    """`labels` are those of the losses."""
    if events is None and implied_volatility is None:
        return NO_SIGNALS
    if not any(model.reads_signals for model in models):
        raise ValueError('Only model="pooled_gpd" reads `events` and `implied_volatility`.')
    if not isinstance(labels, pd.DatetimeIndex):
        raise ValueError("`events` and `implied_volatility` need losses or prices with dates.")
    found = NO_SIGNALS if implied_volatility is None else _implied(implied_volatility)
    return found if events is None else found.with_events(_event_dates(events))


def _event_dates(events: Any) -> np.ndarray:
    given = pd.Index(events if pd.api.types.is_list_like(events) else [events]).dropna()
    dates = date_order(given)[0] if len(given) else pd.DatetimeIndex([])
    if not isinstance(dates, pd.DatetimeIndex):
        raise ValueError("`events` are the dates of one series' announcements.")
    return calendar_days(dates)


def _implied(given: Any) -> Signals:
    frame = as_frame(given, "implied_volatility")
    dates, order = date_order(frame.index)
    if frame.shape[1] != 1 or not isinstance(dates, pd.DatetimeIndex):
        raise ValueError("`implied_volatility` is one Series of levels, with dates.")
    levels = as_numbers(frame.iloc[:, 0], "implied_volatility")[order]
    is_usable = np.isfinite(levels) & (levels > 0.0)
    return Signals(implied_dates=calendar_days(dates)[is_usable], implied_levels=levels[is_usable])
