"""tailhouse backtest"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..report.formats import counted
from ..warehouse.duck import Row
from . import options
from .desk_results import print_backtests, print_desk_tests, print_lights, print_verdict
from .formats import Format, FormatOption, print_for_programs
from .terminal import note, print_paragraph

if TYPE_CHECKING:
    from ..analytics.backtests.desk import Desk
    from ..warehouse.settings.desks import DeskLayout


def _column(explanation: str) -> Any:
    return typer.Option(metavar="COLUMN", help=explanation)


def _columns(measure: str) -> Any:
    explanation = f"A column of {measure} and its confidence, such as risk=0.99. Repeatable."
    return typer.Option(metavar="COLUMN=CONFIDENCE", help=explanation)


def backtest(
    context: typer.Context,
    file: Annotated[
        Path, typer.Argument(help="Dates, P&L, and the reported VaR and ES.", readable=False)
    ],
    profit: Annotated[
        str | None, _column("The P&L; the hypothetical one, if there are two.")
    ] = None,
    value_at_risk: Annotated[list[str] | None, _columns("VaR")] = None,
    expected_shortfall: Annotated[list[str] | None, _columns("ES")] = None,
    actual_profit: Annotated[str | None, _column("The actual P&L.")] = None,
    model_profit: Annotated[str | None, _column("The risk-theoretical P&L.")] = None,
    pit: Annotated[
        str | None, _column("Each forecast's distribution function at its loss.")
    ] = None,
    timing: Annotated[
        str, typer.Option(metavar="same_row|next_row", help="Whose P&L a row's VaR is for.")
    ] = "same_row",
    horizon: Annotated[
        int, typer.Option(metavar="DAYS", help="The days of each P&L and VaR, if they overlap.")
    ] = 1,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 3 unless the verdict is trusted.")
    ] = False,
    date_column: options.DateColumn = None,
    date_order: options.DateOrder = None,
    decimal: options.DecimalMark = None,
    sheet: options.SheetName = None,
    encoding: options.EncodingName = None,
    timezone: options.Timezone = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Test the VaR and ES in a desk's file against its P&L. No workspace is needed."""
    from ..warehouse.reading.desks.files import read_desk_file
    from ..warehouse.settings.inputs import ReadingOptions

    layout = _layout(context)
    found = read_desk_file(file, layout, ReadingOptions(**options.reading_options(context)))

    from ..analytics.backtests.desk import Desk  # only now, so that a refusal comes at once
    from ..analytics.backtests.desk_results import desk_verdict

    desk = Desk.of(found.figures, layout.timing, layout.horizon, is_dated=found.is_dated)
    rows, remarks = _backtest_rows(file.stem, desk), [*found.warnings, *desk.remarks()]
    verdict, explanation = desk_verdict(desk)
    if output is Format.TABLE:
        print_verdict(str(file), verdict, explanation, remarks)
        _print_for_people(desk, rows, found.reading)
    else:
        print_for_programs(output, [*rows[0], "verdict"], ([*r.values(), verdict] for r in rows))
        for warning in (*desk.doubts, *remarks):
            note(f"Warning: {warning}")
    if strict and verdict != "trusted":
        raise typer.Exit(3)


def _layout(context: typer.Context) -> "DeskLayout":
    from ..warehouse.settings.desks import DeskLayout

    given = {name: context.params[name] for name in DeskLayout.model_fields}
    for name in ("value_at_risk", "expected_shortfall"):
        given[name] = dict(_with_confidence(text, name) for text in given[name] or ()) or None
    return options.checked_flags(DeskLayout, given)


def _with_confidence(text: str, setting: str) -> tuple[str, float]:
    """COLUMN=CONFIDENCE, or a column alone if its name gives the confidence."""
    from ..warehouse.reading.desks.vocabulary import risk_name

    column, equals, confidence = text.rpartition("=")
    if not equals and (named := risk_name(text)) and named.confidence:
        return text, named.confidence
    try:
        if equals:
            is_percent = confidence.endswith("%")
            return column, round(float(confidence.removesuffix("%")) / 100**is_percent, 12)
    except ValueError:
        pass
    raise typer.BadParameter(
        f"{text!r} is not a column and its confidence, such as risk=0.99.",
        param_hint="--" + setting.replace("_", "-"),
    )


def _backtest_rows(name: str, desk: "Desk") -> list[Row]:
    """In the columns of `backtests`."""
    from ..analytics.backtests.reported import REPORTED

    key, rows = {"symbol": name, "period": "all", "tail": "loss", "model": REPORTED}, []
    for track in desk.tracks:
        columns = track.backtest().columns()
        for values in zip(*(column.tolist() for column in columns.values()), strict=True):
            known = (None if isinstance(x, float) and math.isnan(x) else x for x in values)
            rows.append(
                key | {"confidence": track.confidence} | dict(zip(columns, known, strict=True))
            )
    return rows


def _print_for_people(desk: "Desk", rows: list[Row], reading: str) -> None:
    from ..analytics.backtests.desk_results import desk_tests

    dates, history = desk.labels[:-1], desk.first_forecast
    whose = "its own" if desk.timing == "same_row" else "the next"
    print_paragraph(
        f"{counted(len(dates), 'day')} from {dates[0]} to {dates[-1]}"
        + (f", {history:,} of them before the first VaR" if history else "")
        + f". {reading} Each VaR is for {whose} row's P&L"
        + (f", over {desk.horizon} days." if desk.horizon > 1 else ".")
    )
    lights = []
    for track in sorted(desk.var_tracks, key=lambda track: track.confidence):
        recent, light = track.recent_light() or (None, None)
        lights.append(
            {"confidence": track.confidence, "n": track.breaches.size, "recent_breaches": recent}
            | {"breaches": int(track.breaches.sum()), "traffic_light": light and light.zone}
            | {
                name: getattr(light, name, None)
                for name in ("cumulative_probability", "plus_factor")
            }
        )
    print_lights(lights)
    print_backtests(rows)
    latest = {row.test: row._replace(date=dates[-1])._asdict() for row in desk_tests(desk)}
    print_desk_tests(list(latest.values()))
