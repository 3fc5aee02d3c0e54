"""`tailhouse risk NAME`: the answer, then what drives it, then the other models in brief."""

from ..report.answers.headlines import Answer, list_answers
from ..report.answers.views import Views
from ..report.formats import SIDES, SPANS, counted, is_absolute, level, lost, position_text
from ..report.limits import limit_standing
from ..warehouse.duck import Connection, Row
from .alerts import alert_facts
from .book_risk import benchmark_facts, change_facts, print_book
from .desk_risk import print_desk_evidence, print_reported
from .notes import Subject, forecast_causes, print_notes
from .risk_columns import COLUMNS, money, print_columns, unit_legend, with_currency
from .risk_overview import NO_HISTORY
from .terminal import print_facts, print_paragraph

_DESK_SIDES = {"loss": "losses", "gain": "gains"}


def print_series_risk(connection: Connection, symbol: str) -> None:
    answers = list_answers(Views(connection, symbol))
    first = answers[0]
    desk = first.desk if first.desk and first.desk.row["verdict"] else None
    if desk:
        print_reported(desk)
    if not first.row["model"]:
        if desk:
            print_desk_evidence(desk)
        print_paragraph(NO_HISTORY)
        return
    asides = _gain_facts(answers.pop()) if first.desk and answers[1:] else []  # nobody is short one
    for answer in answers:
        facts = _facts(answer) + (
            asides + alert_facts(connection, symbol) if answer is first else []
        )
        print_paragraph(_title(answer.row))
        print()
        print_facts(facts)
        print()
    if (first.row["kind"], first.row["tail"]) == ("portfolio", "loss"):
        print_book(first)
    if desk:
        print_desk_evidence(desk)
    for answer in answers:
        _print_models(answer, names_side=len(answers) > 1)
    legend = unit_legend(connection, [answer.row for answer in answers])
    print_paragraph(" ".join([*legend, "The table verdicts gives each model's evidence."]))


def _title(row: Row) -> str:
    if not row["as_of"]:
        is_desk = row["kind"] == "desk"
        return "Our challenger:" if is_desk else f"{row['symbol']}, {SIDES[row['tail']]}:"
    held = with_currency(COLUMNS["position"].text(row), row)
    if is_absolute(row["unit"]):
        held = f"({position_text(row)})"
    elif row["position_is"] == "gross_value":
        held = f"(gross value {held})"
    ahead = (
        f"as of {row['as_of']}. The next {SPANS[row['frequency']]} at {level(row['confidence'])}"
    )
    if row["kind"] == "desk":
        return f"Our challenger, {row['model']}, on its {_DESK_SIDES[row['tail']]} {held}, {ahead}:"
    return f"{row['symbol']}, {SIDES[row['tail']]} {held}, {ahead}, from {row['model']}:"


def _limit_facts(answer: Answer) -> list[tuple[str, str]]:
    return [("Limit", f"on {limit_standing(row, answer.row['currency'])}") for row in answer.limits]


def _horizon_facts(answer: Answer) -> list[tuple[str, str]]:
    head, facts = answer.row, []
    for row in (each for each in answer.horizons if each["confidence"] == head["confidence"]):
        var, es = (
            with_currency(money(row[f"{name}_exact_amount"], head), head)
            for name in ("value_at_risk", "expected_shortfall")
        )
        amount = row["value_at_risk_exact_amount"]
        share = (
            f" ({amount / row['position']:.2%})" if amount and head["unit"] == "fraction" else ""
        )
        text = "" if amount is None else f"VaR {var}{share}, ES {es}."
        doubt = row["reason"] or (row["warning"] not in head["warnings"] and row["warning"]) or ""
        facts.append((counted(row["horizon"], SPANS[head["frequency"]]), f"{text} {doubt}".strip()))
    return facts if head["value_at_risk"] is not None else []


def _gain_facts(answer: Answer) -> list[tuple[str, str]]:
    """The gain tail in a line, and any limit that names it."""
    row, amount = answer.row, answer.row["value_at_risk_exact_amount"]
    text = f"VaR of the gain tail: {with_currency(money(amount, row), row)}."
    return [("Gains", text)] * (amount is not None) + _limit_facts(answer)


def _facts(answer: Answer) -> list[tuple[str, str]]:
    row = answer.row
    facts = [
        (title, _figure(row, measure))
        for title, measure in (("VaR", "value_at_risk"), ("ES", "expected_shortfall"))
        if row[measure] is not None
    ]
    facts += [("Why", answer.drivers)] * bool(answer.drivers) + _horizon_facts(answer)
    if row["holdings_date"]:
        facts.append(("Holdings", f"of {row['holdings_date']}."))
    facts += change_facts(answer) + benchmark_facts(answer) + _limit_facts(answer)
    if row["traffic_light"]:
        breaches = counted(row["recent_breaches"], "breach", "breaches")
        expected = f"{250 * (1 - row['confidence']):.3g} expected"
        text = f"{row['traffic_light']}: {breaches} in the last 250 forecasts, against {expected}."
        facts.append(("Light", text))
    if row["verdict"]:
        facts.append(("Verdict", f"{row['verdict']}. {row['explanation']}"))
    if row["reason"]:
        lacking = "No ES" if row["value_at_risk"] is not None else "No VaR"
        facts.insert(0, (lacking, forecast_causes(row)[0]))
    return facts + [("Warning", warning) for warning in answer.warnings]


def _figure(row: Row, measure: str) -> str:
    """Such as: 37,981 USD (3.22%), +4,581 since 2022-12-27."""
    text = with_currency(money(row[f"{measure}_exact_amount"], row), row)
    if row["unit"] != "money" or row["position"] != 1:
        text += f" ({lost(row, measure)})"
    if (change := row[f"{measure}_exact_amount_change"]) is not None:
        text += f", {money(change, row, is_change=True)} since {row['previous_as_of']}"
    return text


def _print_models(answer: Answer, *, names_side: bool) -> None:
    """The headline and a desk's own forecasts at every confidence, the others at the quoted one."""
    headline = answer.row
    rows = [
        row | {"currency": headline["currency"]}
        for row in answer.forecasts
        if row["is_headline"]
        or row["model"] == "reported"
        or row["confidence"] == headline["confidence"]
    ]
    if not any(row["value_at_risk"] is not None or row["n"] for row in rows):
        return
    side = f", {SIDES[headline['tail']]}" * names_side
    print(f"Every model{side}, with its breaches so far (and those expected):\n")
    sizes = [] if headline["unit"] == "money" and headline["position"] == 1 else ["VaR", "ES"]
    record = ["breaches", "light", "verdict"]
    subjects = _subjects(rows, headline)
    print_columns(rows, ["model", "at", *sizes, "VaR amount", "ES amount", *record])
    print()
    if any(subject.causes for subject in subjects):
        print_notes(subjects)
        print()


def _subjects(rows: list[Row], headline: Row) -> list[Subject]:
    """What was said of the headline is repeated only where it concerns another model."""
    said = forecast_causes(headline)
    return [
        Subject(
            row["model"],
            [cause for cause in forecast_causes(row) if not (row["is_headline"] and cause in said)],
            level(row["confidence"]),
        )
        for row in rows
    ]
