"""The charts of one fit. The warehouse's own code and SQL derive their tables, in memory."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...analytics.diagnostics import curves, tail_curves
from ...analytics.diagnostics.histogram import histogram as count_bins
from ...analytics.extremes.covariates import CovariateModel
from ...analytics.models import sample as estimated
from ...analytics.models.base import Model
from ...analytics.models.summary import FitOrigin
from ...warehouse.catalog.builtin import builtin_catalog
from ...warehouse.catalog.variables import bind_settings
from ...warehouse.duck import Connection, open_duckdb
from ...warehouse.settings import Settings
from ..charts.distributions import histogram, log_log_tail, quantile_plot
from ..charts.figures import NUMBER
from ..charts.tails import hill_plot, mean_excess_plot, threshold_stability
from ..panels import ChartPanel, Figure
from ..sample import Sample
from ..tables import QueryResult, Tables
from .canvas import Chart, one_at_a_time, side_by_side
from .extremes import residual_chart, return_level_chart

# Each chart, with the place of the view to show. By default, the first four that the fit has.
_CHARTS: dict[str, tuple[Callable[[Sample], ChartPanel], int]] = {
    "qq": (quantile_plot, 0),
    "mean_excess": (mean_excess_plot, 0),
    "histogram": (histogram, -1),
    "tail": (log_log_tail, 0),
    "hill": (hill_plot, 0),
    "threshold_stability": (threshold_stability, 0),
}
_NAMES = (*_CHARTS, "return_levels")
_KEY = {"symbol": "sample", "frequency": "daily", "period": "all", "tail": "loss"}


def plot_fit(model: Model, chart: Any, at: Any) -> go.Figure:
    """The chart of this name, or up to four."""
    if chart is not None and (not isinstance(chart, str) or chart not in _NAMES):
        raise ValueError(f"chart is one of {', '.join(map(repr, _NAMES))}; not {chart!r}.")
    if (origin := model.origin) is None:
        raise ValueError("Only a model that `fit` returned can be plotted.")
    if chart == "return_levels":
        return _alone(return_level_chart(model, at), model)
    if isinstance(model, CovariateModel) and chart is None:
        charts = [residual_chart(model), return_level_chart(model, at)]
        note = " ".join(filter(None, [charts[1].figure.note, model.warning]))
        return side_by_side(f"{model.name} on {model.sample_size:,} losses", note, charts)
    if at is not None:
        raise ValueError('`at` is for the chart "return_levels" of a fit with covariates.')
    if isinstance(model, CovariateModel) and chart == "qq":
        return _alone(residual_chart(model), model)
    undrawn = _why_undrawn(model, origin)
    if chart == "qq" and undrawn:
        raise ValueError(f"There is no Q-Q plot: {undrawn}")
    with open_duckdb(threads=1) as connection:
        sample = _FittedSample(Tables(connection), **_KEY, make=_Maker(connection, model, origin))
        sample.make("models")
        if chart is not None:
            panel = _CHARTS[chart][0](sample)
            if not panel.views:
                raise ValueError(panel.absent)
            figure = _view(panel, chart)
            figure = replace(figure, note=f"{panel.reading} {figure.note}")
            return _alone(Chart(panel.title, figure), model)
        charts = []
        for name, (draw, _) in _CHARTS.items():
            if len(charts) < 4 and (panel := draw(sample)).views:
                charts.append(Chart(panel.title, _view(panel, name)))
    note = " ".join(filter(None, [undrawn, model.warning]))
    return side_by_side(f"{model.name} on {model.sample_size:,} losses", note, charts)


def _alone(chart: Chart, model: Model) -> go.Figure:
    return one_at_a_time({"": chart._replace(title=f"{chart.title}: {model.name}")})


def _why_undrawn(model: Model, origin: FitOrigin) -> str | None:
    if model.follows_volatility:
        return f"{model.name} describes the next period, not this sample; plot its `forecast`."
    if model.observed(estimated.Sample(origin.losses)) is None:
        return f"{model.name} has no curve to compare with this sample."
    return None


def _view(panel: ChartPanel, name: str) -> Figure:
    figure = list(panel.views.values())[_CHARTS[name][1]]
    assert isinstance(figure, Figure)
    layout = dict(figure.layout)
    if name == "histogram":  # a density for each unit of money has many zeros
        layout["yaxis"] |= {"tickformat": "~g"}
    return replace(figure, traces=[*panel.shared, *figure.traces], layout=layout)


@dataclass(frozen=True)
class _FittedSample(Sample):
    """Its tables are made as the charts ask for them. The unit of its losses is not known."""

    make: Callable[[str], None]

    def rows(self, table: str) -> QueryResult:
        self.make(table)
        return super().rows(table)

    @property
    def loss_format(self) -> str:
        return NUMBER

    def loss_title(self, name: str = "") -> str:
        return name or "Loss"


class _Maker:
    """Makes a table of the catalog, and those it reads, from the fit and its losses."""

    def __init__(self, connection: Connection, model: Model, origin: FitOrigin) -> None:
        self._connection, self._made = connection, set[str]()
        self._model, self._sample = model, estimated.Sample(origin.losses)
        self._hill_range = [int(rank) for rank in origin.options.hill_range or ()] or None
        connection.execute("create schema internal")

    def __call__(self, name: str) -> None:
        if name in self._made:
            return
        self._made.add(name)
        table, connection = builtin_catalog()[name], self._connection
        connection.execute(table.create_statement)
        if (given := self._given(name)) is not None:
            rows = pd.DataFrame(given).assign(**_KEY, model=self._model.name)
            known = [column.name for column in table.columns if column.name in rows]
            connection.register("given", rows[known])
            connection.execute(f"insert into {name} by name from given")
        elif table.query:
            for source in table.reads:
                self(source)
            bind_settings(connection, table.query, Settings())
            query = table.typed_select(f"(\n{table.query}\n)")
            connection.execute(f"insert into {name} {query}")

    def _given(self, name: str) -> Mapping[str, Any] | list[dict[str, Any]] | None:
        """The rows that do not come from SQL, without their key."""
        model, sample = self._model, self._sample
        # The losses need dates only to be told apart.
        days = np.arange(sample.losses.size).astype("datetime64[D]")
        descending = np.sort(sample.losses)[::-1]
        has_tail = descending.size >= tail_curves.FEWEST_LOSSES
        match name:
            case "samples":
                return {"start_date": days[:1], "end_date": days[-1:]}
            case "losses":
                return {"date": days, "loss": sample.losses}
            case "thresholds":
                threshold = model.parameters.get("threshold")
                return [] if threshold is None else [{"threshold": threshold}]
            case "fit_parameters":
                return [{"parameter": k, "estimate": v} for k, v in model.parameters.items()]
            case "histograms":
                bins = count_bins(0.0 - descending)  # of the returns
                return bins | {"bin": np.arange(bins["n"].size) + 1} if bins else []
            case "hill_curve":
                return tail_curves.hill_points(descending, self._hill_range) if has_tail else []
            case "mean_excess":
                return tail_curves.mean_excess_points(descending) if has_tail else []
            case "qq_points":
                observed = model.observed(sample)
                return [] if observed is None else curves.qq_points(observed)
            case "densities":
                return curves.density_points(model, sample) or []
            case "threshold_stability":
                return list(curves.stability_rows(sample))
        return None
