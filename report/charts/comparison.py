"""The models of one sample, side by side."""

from collections import defaultdict

import numpy as np

from ...analytics.confidences import usual_first
from ..colours import DATA, INK, Look, look_of
from ..formats import SPANS, counted, is_absolute, level, loss_text, lost
from ..panels import ChartPanel, Figure, Trace
from ..sample import Sample
from ..tables import Row
from .figures import dots, line, log_axis, row_layout

# Column, name, marker, and the shift from the middle of the model's row.
_MEASURES = [
    ("value_at_risk", "VaR", "circle", -0.17),
    ("expected_shortfall", "ES", "diamond", 0.17),
]
_WIDEST_LINEAR_RANGE = 30


def models_side_by_side(sample: Sample) -> ChartPanel:
    """Each model's VaR and ES for one sample."""
    estimates: dict[tuple[int, float], list[Row]] = defaultdict(list)
    for row in sample.rows("risk_estimates").records():
        estimates[row["horizon"], row["confidence"]].append(row | {"unit": sample.unit})
    views = {
        f"{level(confidence)}, {span}": _figure(sample, rows, span)
        for horizon in sorted({horizon for horizon, _ in estimates})
        for span in [counted(horizon, SPANS[sample.frequency])]
        for confidence in usual_first(confidence for _, confidence in estimates)
        for rows in [estimates[horizon, confidence]]
        if any(row["value_at_risk"] is not None for row in rows)
    }
    return ChartPanel(
        "Models side by side",
        "Further right is more risk, and a bar is a 95% interval (fits.bootstrap adds more). These "
        "fits use the whole sample, unlike the forecasts. A starred model follows volatility, so "
        "it speaks only of what comes right after the sample.",
        ["risk_estimates"],
        views,
        is_wide=True,
    )


def _figure(sample: Sample, estimates: list[Row], span: str) -> Figure:
    tables = sample.tables
    rows = [row for row in estimates if row["value_at_risk"] is not None]
    rows.sort(key=lambda row: tables.place_of(row["model"]))
    labels = [
        row["model"] + " *" * tables.models.get(row["model"], {}).get("follows_volatility", False)
        for row in rows
    ]
    ends = [name + end for name, *_ in _MEASURES for end in ("", "_lower", "_upper")]
    figures = np.array([row[name] for row in rows for name in ends if row[name] is not None])
    name = f"Loss in {span}"
    x_axis = sample.loss_axis(name) | {"range": 1.04 * np.sort(np.append(figures, 0))[[0, -1]]}
    if 0 < _WIDEST_LINEAR_RANGE * figures.min() < figures.max():
        x_axis = log_axis(sample.loss_title(name), figures, sample.loss_format)
    traces = [trace for measure in _MEASURES for trace in _marks(rows, *measure)]
    return Figure(traces, row_layout(x_axis, "Model", labels), _what_is_missing(estimates))


def _marks(rows: list[Row], column: str, name: str, marker: str, shift: float) -> list[Trace]:
    value, lower, upper = (
        np.array([row[column + end] for row in rows], dtype=float)
        for end in ("", "_lower", "_upper")
    )
    places = np.arange(len(rows)) + shift
    marks = dots(name, value, places, Look(INK, marker=marker), 9, hoverinfo="text")
    marks["marker"] |= {"color": [look_of(row["model"]).colour for row in rows]}
    marks["hovertext"] = [_tooltip(row, column, name) for row in rows]
    has_bar = np.isfinite(upper - lower)
    breaks = np.full(has_bar.sum(), np.nan)
    x = np.column_stack([lower[has_bar], upper[has_bar], breaks]).ravel()
    bars = line(name, x, np.repeat(places[has_bar], 3), Look(DATA), 1.5, hoverinfo="skip")
    return [bars, marks] if has_bar.any() else [marks]


def _tooltip(row: Row, column: str, name: str) -> str:
    unit = row["unit"]
    whole = "" if is_absolute(unit) else " of the position"
    text = f"{row['model']}: {name} loses {lost(row, column)}{whole}"
    lower, upper = row[f"{column}_lower"], row[f"{column}_upper"]
    if lower is None:
        return text
    end = "or more" if upper is None else f"to {loss_text(upper, unit)}"
    return f"{text} (on the axis, {loss_text(lower, unit)} {end})"


def _what_is_missing(rows: list[Row]) -> str:
    """Each cause of a missing or doubtful figure once, with the models that it concerns."""
    concerned: dict[str, list[str]] = defaultdict(list)
    for row in rows:
        notes = [row["reason"], row["warning"]]
        for column, name, *_ in _MEASURES:
            if row[f"{column}_lower"] is not None and row[f"{column}_upper"] is None:
                notes.append(f"The interval of {name} has no upper end, and is not drawn.")
        for note in filter(None, notes):
            concerned[note].append(row["model"])
    return "\n".join(f"{', '.join(models)}: {note}" for note, models in concerned.items())
