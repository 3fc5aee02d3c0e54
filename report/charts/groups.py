"""A portfolio by group, beside its benchmark, and in the market's worst periods."""

from ...analytics.confidences import usual_first
from ...warehouse.duck import Row
from ..answers.books import GROUP_COLUMNS, worst_periods
from ..answers.headlines import Answer
from ..formats import MISSING, SPANS, counted, doubts_of, level, percent
from ..panels import Cell, ChartPanel, Grid, Section

_MOST_HOLDINGS = 20
_PART = "component_var_exact_amount"


def groups_section(answer: Answer) -> Section:
    money = answer.money

    def grid(group_by: str, rows: list[Row]) -> Grid:
        lines = [
            [
                row["group_name"],
                *(
                    Cell(money.bare(row[n]), bar=row[n] if n == _PART else None)
                    for n in GROUP_COLUMNS
                ),
            ]
            for row in rows
        ]
        headers = [title[0].upper() + title[1:] for title in (group_by, *GROUP_COLUMNS.values())]
        return Grid(
            headers, lines, note=doubts_of([r | {"warning": None} for r in rows], "group_name")
        )

    panels = [
        ChartPanel(
            money.heading(f"By {group_by}"),
            "The parts add up to the headline. Alone, a group has no other to offset it.",
            ["group_risk"],
            {
                level(each): grid(group_by, [row for row in rows if row["confidence"] == each])
                for each in usual_first(row["confidence"] for row in rows)
            },
            is_wide=True,
        )
        for group_by, rows in answer.groups.items()
    ]
    return Section("Groups", "Groups", {"": panels} if panels else {})


def benchmark_section(answer: Answer) -> Section:
    if not (rows := answer.relative):
        return Section("", "", {})
    money, first, span = answer.money, rows[0], SPANS[answer.row["frequency"]]
    amounts = "benchmark_var_exact_amount", "active_var_exact_amount", "active_es_exact_amount"
    titles = "Benchmark's VaR", "VaR of the difference", "ES of the difference"

    def grid(own: list[Row]) -> Grid:
        own = [row | {"name": counted(row["horizon"], span)} for row in own]
        lines = [
            [
                row["name"],
                MISSING if (ratio := row["value_at_risk_ratio"]) is None else f"{ratio:.2f}",
                *(money.bare(row[name]) for name in amounts),
            ]
            for row in own
        ]
        headers = ["Horizon", "Ratio of VaRs", *map(money.heading, titles)]
        return Grid(headers, lines, note=doubts_of(own, "name"))

    panel = ChartPanel("", "", ["relative_risk"], {}, first["reason"] or "", is_wide=True)
    if first["beta"] is not None:
        reading = (
            f"Both have the same net value. Beta is {first['beta']:z.2f}, and the tracking error "
            f"{first['tracking_error']:.2%} a year."
        )
        views = {
            level(each): grid([row for row in rows if row["confidence"] == each])
            for each in usual_first(row["confidence"] for row in rows)
        }
        panel = ChartPanel("Relative risk", reading, ["relative_risk"], views, is_wide=True)
    return Section(f"Against {first['benchmark']}", "Benchmark", {"": [panel]})


def dependence_section(answer: Answer) -> Section:
    if not (rows := answer.dependence[: _MOST_HOLDINGS + 1]):
        return Section("", "", {})

    def with_interval(row: Row, name: str) -> Cell:
        figure, lower, upper = (row[name + end] for end in ("", "_lower", "_upper"))
        written = "{:.0%}".format if name == "chi" else percent
        detail = f"{written(lower)} " + ("or more" if upper is None else f"to {written(upper)}")
        return Cell(written(figure), detail=detail, bar=figure if name == "chi" else None)

    names = "chi", "marginal_expected_shortfall", "covar", "delta_covar"
    grid = Grid(
        ["", "Among its own worst", "Mean loss", "CoVaR", "Over VaR when calm"],
        [[row["symbol"], *(with_interval(row, name) for name in names)] for row in rows],
        note=doubts_of(rows, "symbol"),
    )
    reading = (
        "CoVaR is its VaR at those times, and the last column how much more that is than when the "
        "market is calm. Beneath each figure is its 95% interval."
    )
    title = worst_periods(rows[0])
    panel = ChartPanel(title, reading, ["tail_dependence"], {"": grid}, is_wide=True)
    return Section("What falls with the market", "Market", {"": [panel]})
