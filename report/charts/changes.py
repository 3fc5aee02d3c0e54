"""A portfolio's change in risk since the previous period, split into markets and trades."""

import numpy as np

from ...analytics.confidences import usual_first
from ..answers.headlines import Answer
from ..colours import DATA, INK
from ..formats import doubts_of, level
from ..limits import MEASURES
from ..money import Money
from ..panels import Cell, ChartPanel, Figure, Grid, Section
from ..tables import Row, Tables
from .figures import axis, bars, row_layout

_CAUSES = {
    "markets_amount": ("Markets", "prices and volatility, on the earlier holdings"),
    "trades_amount": ("Trades", "the change of holdings"),
}


def change_section(tables: Tables, answer: Answer) -> Section:
    """A choice of confidence, each with a chart and a table."""
    rows = tables.part("risk_changes", answer.symbol).records()
    rows.sort(key=lambda row: row["measure"], reverse=True)
    choices = {
        level(confidence): _panels(
            [
                row | {"name": MEASURES[row["measure"]]}
                for row in rows
                if row["confidence"] == confidence
            ],
            answer.money,
        )
        for confidence in usual_first(row["confidence"] for row in rows)
    }
    return Section("What changed", "Change", choices)


def _panels(rows: list[Row], money: Money) -> list[ChartPanel]:
    known = [row for row in rows if row["markets_amount"] is not None]
    if not known:
        absent = doubts_of(rows, "name")
        return [ChartPanel("Markets and trades", "", ["risk_changes"], {}, absent, is_wide=True)]
    return [
        ChartPanel(
            "Markets and trades",
            "A bar to the right added risk.",
            ["risk_changes"],
            {row["name"]: _chart(row, money) for row in known},
        ),
        ChartPanel(
            f"From {known[0]['previous_as_of']} to {known[0]['as_of']}",
            "",
            ["risk_changes"],
            {"": _table(rows, known[0], money)},
        ),
    ]


def _chart(row: Row, money: Money) -> Figure:
    labels = [*(title for title, _ in _CAUSES.values()), "Both"]
    changes = [*(row[column] for column in _CAUSES), row["amount"] - row["previous_amount"]]
    trace = bars(row["name"], labels, np.array(changes, float), [DATA, DATA, INK])
    trace |= {"text": list(map(money.signed, changes)), "textposition": "outside"}
    ends = [0.0, *filter(None, changes)]
    low, high = min(ends), max(ends)
    room = 0.35 * (high - low) or 1.0  # for the figures at the ends of the bars
    x_axis = axis(money.heading(f"Change in {row['name']}"), money.axis_format, nticks=5)
    x_axis["range"] = [low - room * (low < 0 or high == 0), high + room]
    return Figure([trace], row_layout(x_axis, "Cause", labels, 38))


def _table(rows: list[Row], first: Row, money: Money) -> Grid:
    return Grid(
        ["", *(money.heading(row["name"]) for row in rows)],
        [
            [str(first["previous_as_of"]), *(money.bare(row["previous_amount"]) for row in rows)],
            *(
                [Cell(title, detail=meaning), *(money.signed(row[column]) for row in rows)]
                for column, (title, meaning) in _CAUSES.items()
            ),
        ],
        note=doubts_of(rows, "name"),
        total=[str(first["as_of"]), *(money.bare(row["amount"]) for row in rows)],
    )
