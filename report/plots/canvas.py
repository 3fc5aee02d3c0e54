"""Lays the report's charts out as a plotly figure, as web/plots.js does in the report."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ..charts.figures import as_text
from ..colours import INK
from ..panels import Figure, Trace

_LINE_LENGTH = 105  # of a subtitle, in letters
_LOOK = {
    "template": "plotly_white",
    "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
    "hovermode": "closest",
    "hoverlabel": {"namelength": -1},
    "legend": {"orientation": "h", "yref": "container", "y": 0.0, "yanchor": "bottom"},
    "margin": {"l": 70, "r": 30, "t": 110, "b": 90},
}
_AXIS = {"automargin": True, "gridcolor": "#eceff3", "zerolinecolor": "#c9cfd6", "tickangle": 0}


class Chart(NamedTuple):
    """A figure under its title. Its note becomes the subtitle."""

    title: str
    figure: Figure


def one_at_a_time(charts: Mapping[str, Chart]) -> go.Figure:
    """The first chart, with a menu of their labels if there are more."""
    drawn = [
        (label, trace)
        for label, chart in charts.items()
        for trace in _once_in_legend(chart.figure.traces, set())
    ]
    first = next(iter(charts))
    traces = [trace | {"visible": label == first} for label, trace in drawn]
    canvas = go.Figure(traces, _LOOK | _layout(charts[first]))
    if len(charts) > 1:
        buttons = [
            {
                "label": as_text(label),
                "method": "update",
                "args": [{"visible": [owner == label for owner, _ in drawn]}, _layout(chart)],
            }
            for label, chart in charts.items()
        ]
        corner = {"x": 1, "xanchor": "right", "y": 1.02, "yanchor": "bottom"}
        canvas.update_layout(updatemenus=[{"buttons": buttons, **corner}], margin_t=130)
    return canvas


def side_by_side(title: str, note: str, charts: Sequence[Chart]) -> go.Figure:
    """In two columns, with one legend."""
    rows, named = -(-len(charts) // 2), set[str]()
    titles = [chart.title for chart in charts]
    canvas = make_subplots(
        rows, 2, subplot_titles=titles, horizontal_spacing=0.12, vertical_spacing=0.32 / rows
    )
    for index, (_, figure) in enumerate(charts):
        row, column = 1 + index // 2, 1 + index % 2
        canvas.add_traces(_once_in_legend(figure.traces, named), row, column)
        canvas.update_xaxes(_AXIS | figure.layout["xaxis"], row=row, col=column)
        canvas.update_yaxes(_AXIS | figure.layout["yaxis"], row=row, col=column)
    canvas.update_annotations(font_size=14)
    return canvas.update_layout(_LOOK, title=_title(title, note), height=200 + 300 * rows)


def _layout(chart: Chart) -> dict[str, Any]:
    own = chart.figure.layout
    return {
        "title": _title(chart.title, chart.figure.note),
        "height": own.get("height", 330) + 150,
        **{name: _AXIS | own[name] for name in ("xaxis", "yaxis")},
    }


def _title(text: str, note: str) -> dict[str, Any]:
    subtitle = "<br>".join(map(as_text, textwrap.wrap(note, _LINE_LENGTH)))
    index = {"x": 0.02, "y": 1.0, "yanchor": "top", "pad": {"t": 22}}
    return {"text": as_text(text), "subtitle": {"text": subtitle, "font": {"size": 12}}, **index}


def _once_in_legend(traces: Sequence[Trace], named: set[str]) -> list[Trace]:
    """Traces of one name share an entry. A band comes before its line, which is the one to show."""
    marked = []
    for trace in traces:
        name = as_text(trace["name"])
        is_listed = name not in named and "fill" not in trace
        named.update([name] * is_listed)
        marked.append(trace | {"name": name, "legendgroup": name, "showlegend": is_listed})
    return marked
