"""tailhouse risk for a portfolio: its parts, limits, trades and formats."""

import io
import json

import pandas as pd
import pytest
from check_messages import warnings_of
from typer.testing import CliRunner

from support import build, frame, query, simulated_prices
from tailhouse.cli import book_risk
from tailhouse.cli.main import app
from tailhouse.report.answers.headlines import list_answers
from tailhouse.report.answers.views import Views
from tailhouse.report.charts.stress import stress_test_section
from tailhouse.report.files import write_report, write_series_report
from tailhouse.warehouse import TailhouseError, connect
from tailhouse.warehouse.settings import read_settings
from tailhouse.warehouse.workspace import Workspace

SETTINGS = """
fits.models = []
history.models = ["ewma", "normal"]
history.confidences = [0.975, 0.99]
position = 100000
positions = { BBB = 685741.7547153598 }
[periods]
all = {}
early = { start = 2008-01-01, end = 2015-03-01 }
before = { end = 2009-01-01 }
[portfolios]
fund = { weights = { AAA = 0.6, BBB = 0.5, CCC = -0.1 }, currency = "USD" }
traded = { weights = { AAA = 0.4, BBB = 0.5, CCC = -0.1, "D=X" = 0.5 }, currency = "USD" }
broken = { weights = { AAB = 1 } }
[limits]
fund = { value_at_risk = 3000, expected_shortfall = 100 }
AAA = { value_at_risk = 9000, confidence = 0.975 }
broken = { value_at_risk = 1 }
nobody = { value_at_risk = 1 }
"""
AMOUNTS = ["value_at_risk_exact_amount", "expected_shortfall_exact_amount", "value_at_risk_amount"]
TRADES = ["--trade", "AAA=-20000", "--trade", "D=X=20000", "--trade", "D=X=3e4"]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("book_risk")
    build(home, simulated_prices(("AAA", "BBB", "CCC", "D=X"), days=300), SETTINGS)
    return home


def risk(home, *arguments):
    return CliRunner().invoke(
        app, ["risk", *arguments, "--home", str(home)], catch_exceptions=False
    )


def headline(home, symbol):
    return frame(home, "from latest_risk where symbol = ? and is_headline", symbol)


def test_a_book_leads_with_its_headline_and_parts_that_sum_to_it(home, monkeypatch):
    monkeypatch.setattr(book_risk, "_MOST_HOLDINGS", 1)
    text = risk(home, "fund").stdout
    var, es = headline(home, "fund").iloc[1][AMOUNTS[:2]]
    assert text.startswith("fund, long 100,000 USD")
    lines = {line.split()[0]: line.split() for line in text.splitlines() if line.strip()}
    assert lines["(total)"][1:] == ["100,000", f"{var:,.0f}", f"{es:,.0f}", "100.0%"]
    parts = "from risk_contributions where portfolio = 'fund' and is_headline and confidence = 0.99"
    parts = frame(home, parts).set_index("symbol").component_var_exact_amount
    largest = parts.abs().idxmax()
    assert lines[largest][-3] == f"{parts[largest]:,.0f}"
    assert lines["(2"][-3] == f"{var - parts[largest]:,.0f}"
    assert text.index("EXCEEDED") < text.index("(total)") < text.index("worst_day")
    assert text.index("worst_day") < text.index("ewma  ")


def test_cash_makes_up_the_position(home):
    assert "(cash)" not in risk(home, "fund").stdout
    lines = {
        line.split()[0]: line.split()[1:]
        for line in risk(home, "traded").stdout.split("\n")
        if line
    }
    assert lines["(cash)"] == ["-30,000", "0", "0", "0.0%"]  # its weights add up to 1.3
    assert lines["(total)"][0] == "100,000"


def test_a_stress_test_is_shown_with_its_doubt(home):
    doubts = ["early: The prices cover only part of this period.", "before: No return lies in"]
    assert all(doubt in risk(home, "fund").stdout for doubt in doubts)
    with connect(home) as connection:
        (panels,) = stress_test_section(*list_answers(Views(connection, "fund"))).choices.values()
    grid = panels[-1].views[""]
    assert all(doubt in grid.note for doubt in doubts)
    sql = "select scenario, sum(loss_amount) as loss from stress_tests where portfolio = 'fund'"
    assert {row[0].text: row[1].text for row in grid.rows} == {
        row["scenario"]: "-" if row["loss"] is None else f"{row['loss']:,.0f}"
        for row in query(home, sql + " group by all")
    }


def test_a_position_is_rounded_for_people(home):
    assert "long 685,742," in risk(home, "BBB").stdout
    page = write_series_report(Workspace.locate(home), "BBB").read_text(encoding="utf-8")
    assert "position of 685,742," in page


def test_limits_are_stored_and_warn(home):
    found = {(row["symbol"], row["measure"]): row for row in query(home, "from limits")}
    fund, single = headline(home, "fund").iloc[1], headline(home, "AAA").iloc[0]
    assert found["fund", "value_at_risk"]["limit_used"] == fund[AMOUNTS[0]] / 3000
    assert found["fund", "expected_shortfall"]["limit_used"] == fund[AMOUNTS[1]] / 100
    assert found["AAA", "value_at_risk"]["limit_used"] == single[AMOUNTS[0]] / 9000
    assert [key for key, row in found.items() if row["is_exceeded"]] == [
        ("fund", "expected_shortfall")
    ]
    exceeded, broken, nobody = warnings_of(home, "limits")
    assert exceeded.startswith(f"fund: the 99% ES of {fund[AMOUNTS[1]]:,.2f} USD is over its")
    assert "limit of 100.00 USD (" in exceeded
    assert "cannot be checked" in broken and "'AAB'" in broken and "this name" in nobody
    overview = " ".join(risk(home).stdout.split())
    assert f"Error: {exceeded}" in overview and "broken: tailhouse.toml" in overview


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("{}", "give `value_at_risk`"),
        ("{ value_at_risk = 1, confidence = 0.95 }", "no forecast at"),
        ("{ value_at_risk = 1, tail = 'gain' }", 'Add "gain" to `tails`'),
    ],
)
def test_a_limit_that_could_not_be_measured_is_refused(tmp_path, limit, cause):
    (tmp_path / "tailhouse.toml").write_text(f"limits.fund = {limit}")
    with pytest.raises(TailhouseError, match=f"limits.fund.*{cause}"):
        read_settings(tmp_path / "tailhouse.toml")


def test_a_limit_on_a_forecast_that_prices_have_left_behind_cannot_be_checked(tmp_path):
    prices = simulated_prices(days=300)
    settings = 'fits.models = []\nhistory.models = ["normal"]\nlimits.fund.value_at_risk = 9\n'
    build(
        tmp_path,
        prices[:-20],
        settings + "portfolios.fund.weights = { AAA = 0.5, BBB = 0.5 }",
        only=["limits"],
    )
    (row,) = query(tmp_path, "from limits")
    assert (row["status"], row["is_exceeded"]) == ("stale", None) and row["amount"] > 0
    assert "prices run to 2016-02-24" in warnings_of(tmp_path, "limits")[0]


def test_the_report_shows_each_limit_beside_its_headline(home):
    page = write_report(Workspace(home)).read_text(encoding="utf-8")
    assert "Limit on 99% ES" in page and "EXCEEDED" in page and "100,000 USD" in page


def test_a_trade_gives_the_book_that_has_made_it_and_stores_nothing(home):
    before = {path: path.stat().st_mtime_ns for path in home.rglob("*")}
    rows = pd.read_csv(io.StringIO(risk(home, "fund", *TRADES, "--format", "csv").stdout))
    for book, symbol in (("before", "fund"), ("after", "traded")):
        found, expected = rows[rows.book == book], headline(home, symbol)
        assert found.confidence.tolist() == [0.975, 0.99]
        assert found[AMOUNTS].to_numpy() == pytest.approx(expected[AMOUNTS].to_numpy(), rel=1e-9)
    text = " ".join(risk(home, "fund", *TRADES).stdout.split())
    used = headline(home, "traded").iloc[1][AMOUNTS[0]] / 3000
    assert "selling 20,000 of AAA and buying 50,000 of D=X" in text
    assert f"after, {used:.1%} of 3,000 USD used" in text
    assert {path: path.stat().st_mtime_ns for path in home.rglob("*")} == before


def test_programs_get_the_rows_of_latest_risk(home):
    rows = json.loads(risk(home, "fund", "--format", "json").stdout)
    stored = query(home, "from latest_risk where symbol = 'fund'")
    assert rows == json.loads(json.dumps(stored, default=str)) and rows[0]["is_headline"]
    result = risk(home, "--format", "csv")
    assert len(pd.read_csv(io.StringIO(result.stdout))) == 6 and "broken" in result.stderr


@pytest.mark.parametrize("trade", ["AAA", "AAA=1,000", "AAA=1.200", "=5", "AAA=nan", "AAA=inf"])
def test_a_trade_that_cannot_be_read_is_a_wrong_call(home, trade):
    result = risk(home, "fund", "--trade", trade)
    assert result.exit_code == 2 and "SYMBOL=AMOUNT" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["broken"], "no symbol 'AAB'"),
        (["AAA", "--trade", "BBB=1"], "no portfolio 'AAA'"),
        (["fund", "--trade", "BBC=1"], "'BBC'"),
    ],
)
def test_what_cannot_be_answered_says_why(home, arguments, cause):
    with pytest.raises(TailhouseError, match=cause):
        risk(home, *arguments)
