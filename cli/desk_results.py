"""Prints what was found of a desk, for `tailhouse backtest` and `tailhouse risk` alike."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from ..report.basel import BASEL_TESTS
from ..report.formats import MISSING, VERDICT_TESTS, level
from ..warehouse.duck import Row
from .notes import Subject, print_notes
from .terminal import print_paragraph, print_table


def print_verdict(name: str, verdict: str, explanation: str, warnings: Iterable[str]) -> None:
    print_paragraph(f"{name}: the reported VaR is {verdict}. {explanation}")
    for warning in warnings:
        print_paragraph(f"Warning: {warning}", indent="  ")
    print()


def print_lights(rows: Sequence[Row]) -> None:
    """The breaches of each VaR, over all its days and over the last 250."""
    print()
    print_table(
        ["VaR", "days", "breaches", "expected", "last 250", "cumulative", "light", "plus factor"],
        (
            [
                level(row["confidence"]),
                f"{row['n']:,}",
                f"{row['breaches']:,}",
                f"{row['n'] * (1 - row['confidence']):,.1f}",
                _figure(row["recent_breaches"], "d"),
                _figure(row["cumulative_probability"], ".2%"),
                row["traffic_light"] or MISSING,
                _figure(row["plus_factor"], ".2f"),
            ]
            for row in rows
        ),
        right=[0, 1, 2, 3, 4, 5, 7],
    )


def print_backtests(rows: Sequence[Row]) -> None:
    """Rows of `backtests`: a line for each test that was run, and why the others were not."""
    confidences = sorted({row["confidence"] for row in rows if row["status"] == "ok"})
    by_test = defaultdict(dict)
    for row in rows:
        by_test[row["test"]][row["confidence"]] = row
    lines = [
        [test, *(text for each in confidences for text in _result(own[each]))]
        for test, own in by_test.items()
        if any(row["status"] == "ok" for row in own.values())
    ]
    if lines:
        print("\nBacktests. A small p-value is evidence against the forecasts.")
        print_paragraph(VERDICT_TESTS)
        print()
        names = [name for each in confidences for name in (f"{level(each)} statistic", "p-value")]
        print_table(["test", *names], lines, right=range(1, len(names) + 1))
    print()
    print_notes(
        Subject(
            row["test"],
            [row["reason"] or row["warning"]],
            level(row["confidence"]),
        )
        for row in rows
    )


def print_desk_tests(rows: Sequence[Row]) -> None:
    """The latest row of each test in `desk_tests`."""
    latest = {row["test"]: row for row in rows}
    print(f"\nBasel's desk tests (MAR32), over the last 250 days to {rows[0]['date']}:\n")
    lines, subjects = [], []
    for test, (title, style, rule) in BASEL_TESTS.items():
        row = latest[test]
        if row["outcome"] or row["statistic"] is not None:
            lines.append([title, _figure(row["statistic"], style), row["outcome"] or MISSING, rule])
        subjects.append(Subject(title, [row["reason"], row["warning"]]))
    if lines:
        print_table(["test", "statistic", "outcome", "rule"], lines, right=[1])
        print()
    print_notes(subjects)


def _result(row: Row) -> tuple[str, str]:
    p_value = row["p_value"]
    is_tiny = p_value is not None and p_value < 1e-4
    return _figure(row["statistic"], "z,.5f"), "<0.0001" if is_tiny else _figure(p_value, ".4f")


def _figure(value: float | None, style: str) -> str:
    return MISSING if value is None else format(value, style)
