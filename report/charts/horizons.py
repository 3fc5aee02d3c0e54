"""The headline model's forecast over several periods, such as Basel's ten days."""

from ...analytics.confidences import usual_first
from ..answers.headlines import Answer
from ..formats import MISSING, SPANS, counted, doubts_of, is_absolute, level, loss_text
from ..panels import Cell, ChartPanel, Grid, Section
from ..scorecard import p_value_cell
from ..tables import Row, Tables
from .history import side_label


def horizon_section(tables: Tables, answers: list[Answer]) -> Section:
    choices = {side_label(each): [_panel(tables, each)] for each in answers if each.horizons}
    horizons = {row["horizon"] for answer in answers for row in answer.horizons}
    span = SPANS[answers[0].row["frequency"]]
    title = counted(min(horizons), span) if len(horizons) == 1 else f"several {span}s"
    return Section(f"Over {title}", title.capitalize(), choices)


def _panel(tables: Tables, answer: Answer) -> ChartPanel:
    headline, money, rows = answer.row, answer.money, answer.horizons
    span, unit = SPANS[headline["frequency"]], headline["unit"]
    is_log = tables.is_log and not is_absolute(unit)
    tests = {
        (row["horizon"], row["confidence"]): row
        for row in tables.part("horizon_backtests", answer.symbol, headline["tail"]).records()
        if row["test"] == "coverage" and row["n"]
    }

    def lost(row: Row, figure: str) -> Cell:
        amount = row[f"{figure}_exact_amount"]
        has_share = amount is not None and unit != "money"
        return Cell(
            money.bare(amount),
            detail=loss_text(amount / row["position"], unit) if has_share else "",
        )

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
                lost(row, "value_at_risk"),
                lost(row, "expected_shortfall"),
                record(tests.get((row["horizon"], row["confidence"]))),
            ]
            for row in rows
        ],
        note=doubts_of(rows, "name"),
    )
    reading = f"From {headline['model']}, as of {rows[0]['as_of']}, if nothing is traded."
    if tests:
        reading += (
            " The spans overlap, so breaches come in runs and their count strays far from the "
            "expected one; the p-value allows for that."
        )
    if is_log:
        bias = "above" if headline["tail"] == "loss" else "below"
        reading += (
            f" ES is the money lost at the mean log loss, a little {bias} the mean money lost."
        )
    sources = ["horizon_history", "horizon_backtests"]
    return ChartPanel("VaR and ES", reading, sources, {"": grid}, is_wide=True)
