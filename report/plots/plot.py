"""`plot`: chooses the charts for what it is given."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from ...analytics.models.base import Model, checked_confidence
from .fits import plot_fit
from .frames import plot_history, plot_tests


def plot(
    subject: Model | pd.DataFrame,
    chart: str | None = None,
    *,
    confidence: float | None = None,
    at: Any = None,
) -> go.Figure:
    """Draw a fit, a history of forecasts or its backtests, with the report's own charts.

    Parameters
    ----------
    subject : Model or DataFrame
        A model from `fit` gives up to four charts of its sample and fit.
        A history from `forecast` or `var_es_history` gives the losses against VaR, with the
        breaches and two backtests. Any frame with `loss` and `value_at_risk` will do, with dates as
        its index or in `date`.
        A frame from `backtest` or `backtests` gives each test's p-value.
        Where a frame has several models or confidences, a menu picks among them.
    chart : str, optional
        For a model, one chart alone: "qq", "mean_excess", "histogram", "tail", "hill",
        "threshold_stability" or, for gev and gpd, "return_levels". With covariates, "qq" is of the
        residuals.
    confidence : float, optional
        For a frame, the one confidence to draw. It is needed if the frame has no such column.
    at : dict, optional
        For a fit with covariates, the values at which to draw its return levels. Without it, each
        extreme is drawn with the levels at its own.

    Returns
    -------
    plotly.graph_objects.Figure
        It shows itself in a notebook. Elsewhere, call its `show()` or `write_html(path)`.

    Raises
    ------
    ValueError
        For anything else, or a chart that this model or sample does not have.

    Examples
    --------
    >>> import numpy as np
    >>> from tailhouse.analytics import fit, forecast
    >>> from tailhouse.report import plot
    >>> losses = 0.01 * np.random.default_rng(1).standard_t(4, 600)
    >>> plot(forecast(losses), confidence=0.99).layout.title.text
    'Losses against VaR: range_gpd, 99%'
    >>> plot(fit("gpd", losses), "qq").layout.title.text
    'Q-Q plot: gpd'
    """
    if isinstance(subject, Model):
        if confidence is not None:
            raise ValueError("`confidence` is for a frame; a model's charts show every confidence.")
        return plot_fit(subject, chart, at)
    if at is not None:
        raise ValueError("`at` is for a fit with covariates.")
    columns = set(subject.columns) if isinstance(subject, pd.DataFrame) else set()
    if columns >= {"loss", "value_at_risk"}:
        draw = plot_history
    elif columns >= {"test", "p_value"}:
        draw = plot_tests
    else:
        raise ValueError(
            "plot takes what `fit`, `forecast` or `backtest` returns, or a frame with the columns "
            f"loss and value_at_risk; not this {type(subject).__name__}."
        )
    if chart is not None:
        raise ValueError(f"`chart` is for a model. For one confidence, pass confidence={chart!r}.")
    return draw(subject, None if confidence is None else checked_confidence(confidence))
