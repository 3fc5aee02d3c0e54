"""The headline model's forecast over several periods, such as Basel's ten days."""

from ...analytics.amounts import exact_amount
from ...analytics.confidences import usual_first
from ..answers.headlines import Answer
from ..formats import MISSING, SPANS, counted, doubts_of, is_absolute, level, loss_text
from ..panels import Cell, ChartPanel, Grid, Section
from ..scorecard import p_value_cell
from ..tables import Row, Tables
from .history import side_label

# The newest forecast has no outcome yet, so it is among the few rows without a date.
_NEWEST = """
select symbol, tail, horizon, confidence, list(as_of) as date,
    list(value_at_risk) as value_at_risk, list(expected_shortfall) as expected_shortfall,
    list(reason) as reason, list(warning) as warning
from horizon_history where {symbols} and horizon_history.date is null group by all
"""
_HOW = "Add `horizons = [1, 10]` at the top of tailhouse.toml, and run `tailhouse build`."


def horizon_section(tables: Tables, answers: list[Answer], *, is_expected: bool) -> Section:
    """Where the figure `is_expected` and the settings have no horizon, it says how to get one."""
    forecasts = tables.dated(_NEWEST, answers[0].symbol)
    choices = {}
    for answer in answers:
        rows = [
            own.last() | {"horizon": horizon, "confidence": confidence}
            for (tail, horizon, confidence), own in forecasts.items()
            if tail == answer.row["tail"]
        ]
        if rows:
            choices[side_label(answer)] = [_panel(tables, answer, rows)]
    span = SPANS[answers[0].row["frequency"]]
    if is_expected and not choices:
        absent = f"There is no forecast beyond one {span}. {_HOW}"
        choices[""] = [ChartPanel("", "", ["horizon_history"], {}, absent, is_wide=True)]
    horizons = {horizon for _, horizon, _ in forecasts} or {10}
    title = counted(min(horizons), span) if len(horizons) == 1 else f"several {span}s"
    lacks_ten_days = is_expected and span == "day" and 10 not in horizons
    note = "For Basel's ten days, add 10 to horizons in tailhouse.toml." * lacks_ten_days
    return Section(f"Over {title}", title.capitalize(), choices, note)


def _panel(tables: Tables, answer: Answer, rows: list[Row]) -> ChartPanel:
    headline, money = answer.row, answer.money
    span, unit = SPANS[headline["frequency"]], headline["unit"]
    is_log = tables.is_log and not is_absolute(unit)
    tests = {
        (row["horizon"], row["confidence"]): row
        for row in tables.part("horizon_backtests", answer.symbol, headline["tail"]).records()
        if row["test"] == "coverage" and row["n"]
    }

    def lost(loss: float | None) -> Cell:
        if loss is None:
            return Cell(MISSING)
        is_short = headline["tail"] == "gain"
        amount = exact_amount(loss, headline["position"], is_log=is_log, is_short=is_short)
        share = amount and amount / headline["position"]
        detail = "" if unit == "money" else loss_text(share, unit)
        return Cell(money.bare(amount), detail=detail)

    def record(test: Row | None) -> Cell:
        if test is None:
            return Cell(MISSING)
        cell = p_value_cell(test)
        return Cell(cell.text, cell.mark, cell.hint, f"{test['breaches']:,} of {test['n']:,}")

    order = usual_first(row["confidence"] for row in rows)
    rows.sort(key=lambda row: (row["horizon"], order.index(row["confidence"])))
    for row in rows:
        row["name"] = f"{counted(row['horizon'], span)}, {level(row['confidence'])}"
    grid = Grid(
        ["Horizon", money.heading("VaR"), money.heading("ES"), "Right rate?\np-value, breaches"],
        [
            [
                row["name"],
                lost(row["value_at_risk"]),
                lost(row["expected_shortfall"]),
                record(tests.get((row["horizon"], row["confidence"]))),
            ]
            for row in rows
        ],
        note=doubts_of(rows, "name"),
    )
    reading = f"From {headline['model']}, as of {rows[0]['date']}, if nothing is traded."
    if tests:
        reading += (
            " The spans overlap, so breaches come in runs and their count strays far from the "
            "expected one; the p-value allows for that."
        )
    if is_log:
        # No table holds the mean of the money lost beyond VaR over a horizon.
        bias = "above" if headline["tail"] == "loss" else "below"
        reading += (
            f" ES is the money lost at the mean log loss, a little {bias} the mean money lost."
        )
    sources = ["horizon_history", "horizon_backtests"]
    return ChartPanel("VaR and ES", reading, sources, {"": grid}, is_wide=True)
