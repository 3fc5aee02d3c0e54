"""What `tailhouse risk` says of desks: the standing of the forecasts that they reported."""

from ..report.answers.desks import DeskAnswer, list_desks, longest_first
from ..report.answers.views import Views
from ..report.formats import MISSING, counted, level
from ..report.limits import MEASURES
from ..report.money import Money
from ..warehouse.duck import Row
from .desk_results import print_backtests, print_desk_tests, print_lights, print_verdict
from .notes import Subject, print_notes
from .terminal import print_facts, print_paragraph, print_table

_CURRENCIES = "select distinct symbol, currency from headline_risk"
_BACKTESTS = "from backtests where model = 'reported' order by confidence"


def print_desk_verdicts(views: Views) -> None:
    """A line for each desk, below the headlines."""
    for desk in list_desks(views).values():
        verdict = desk.row["verdict"] and f"the reported VaR is {desk.row['verdict']}."
        last = [f"Its last {title} is {text}." for title, text in _reported_facts(desk)[:1]]
        parts = verdict, *last, desk.row["explanation"], desk.row["reason"]
        print_paragraph(f"Desk {desk.name}: {' '.join(filter(None, parts))}", indent="  ")


def print_reported(desk: DeskAnswer) -> None:
    """A desk's own latest VaR and ES, and the verdict on them."""
    print_paragraph(f"{desk.name}, as last reported by the desk:")
    print()
    print_facts(_reported_facts(desk))
    print()
    warnings = filter(None, (desk.row["reason"], *desk.remarks))
    print_verdict(desk.name, desk.row["verdict"], desk.row["explanation"], warnings)


def _reported_facts(desk: DeskAnswer) -> list[tuple[str, str]]:
    facts = []
    for row in desk.figures:
        (headline,) = desk.views.rows(desk.name, _CURRENCIES)
        amount = Money.of(headline | {"unit": "money"}, row["amount"])(row["amount"])
        title = f"{level(row['confidence'])} {MEASURES[row['measure']]}"
        day = row["date"] or f"the day after {row['as_of']}"
        facts.append((title, f"{amount}, for {day}"))
    return facts


def print_desk_evidence(desk: DeskAnswer) -> None:
    """The tests behind that verdict."""
    from ..analytics.backtests.suite import TESTS  # slow to load, so only for a desk

    file, views = desk.row, desk.views
    print_paragraph(
        f"The reported VaR, in {file['file']}: {counted(file['n'], 'day')} from "
        f"{file['first_date']} to {file['last_date']}. {file['reading'] or ''}"
    )
    print_lights(desk.lights)
    for longest in sorted(views.rows(desk.name, "from periods order by period"), key=longest_first)[
        :1
    ]:
        if (period := longest["period"]) != "all":
            print_paragraph(f"The backtests and ranks are those of the period {period}.")
        rows = [row for row in views.rows(desk.name, _BACKTESTS) if row["period"] == period]
        print_backtests(sorted(rows, key=lambda row: (row["confidence"], TESTS.index(row["test"]))))
        _print_ranks([row for row in desk.ranks(period) if row["model"] == "reported"])
    print_desk_tests(list(desk.tests.values()))
    print()


def _print_ranks(rows: list[Row]) -> None:
    print("\nIts rank beside the models fitted to the same P&L, on the days that all cover:\n")
    lines = [
        [
            level(row["confidence"]),
            f"{row['rank']} of {row['ranked']}",
            f"{row['n']:,}",
            row["best"] or MISSING,
            "no" if row["in_confidence_set"] else "yes",
        ]
        for row in rows
        if row["rank"]
    ]
    if lines:
        print_table(["VaR", "rank", "days", "best", "clearly worse"], lines, right=[0, 1, 2])
        print()
    print_notes(
        Subject(f"At {level(row['confidence'])}", [row["reason"] or row["warning"]]) for row in rows
    )
