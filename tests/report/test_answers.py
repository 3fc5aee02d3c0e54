"""The commands and the pages show the same answers, which come from views."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from support import LIGHT, build, frame, prepare, query, simulated_prices
from tailhouse.analytics.confidences import usual_first
from tailhouse.cli.main import app
from tailhouse.report.answers.headlines import list_answers
from tailhouse.report.answers.views import Views
from tailhouse.warehouse import connect
from tailhouse.warehouse.catalog.builtin import builtin_catalog
from tailhouse.warehouse.catalog.tables import with_substitutes

SETTINGS = f"""{LIGHT}history.window = 250
portfolios.fund.weights = {{ AAA = 0.8, YOUNG = 0.1 }}
portfolios.baht = {{ holdings = "baht.csv", currency = "USD" }}
"""
BAHT = "symbol,quantity,market value\nAAA,10,\nCash (THB),,35000\n"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    prices = simulated_prices(("AAA", "YOUNG", "THBUSD"), days=400)
    prices = prices[(prices.symbol != "YOUNG") | (prices.index % 400 >= 300)]
    home = prepare(tmp_path_factory.mktemp("answers"), prices, SETTINGS).home
    (home / "baht.csv").write_text(BAHT)
    build(home, daily=True)
    return home


def test_a_books_warnings_come_once_each_in_the_command_and_the_page(home):
    with connect(home) as connection:
        (answer,) = list_answers(Views(connection, "fund"))
    assert "is filled before its first price" in answer.warnings[0]
    printed = " ".join(
        CliRunner().invoke(app, ["risk", "fund", "--home", str(home)]).stdout.split()
    )
    printed = printed.partition("What drives it")[0]
    CliRunner().invoke(app, ["report", "--home", str(home)], catch_exceptions=False)
    card = (home / "report.html").read_text().split('data-symbol="fund"')[1].split("</article>")[0]
    for words in ("is filled before its first price", "sum to 0.9"):
        assert printed.count(words) == card.count(words) == 1


def test_cash_in_any_known_currency_is_cash(home):
    (rate,) = query(home, "select arg_max(price, date) as last from prices where symbol = 'THBUSD'")
    (held,) = query(home, "from portfolio_weights where symbol = '$CASH:THB'")
    assert held["amount"] == pytest.approx(35_000 * rate["last"])


def test_the_parts_with_cash_sum_to_the_position_and_the_headline(home):
    sums = frame(home, "from headline_parts where confidence = 0.99").groupby("portfolio").sum()
    books = frame(home, "from headline_risk where kind = 'portfolio'").set_index("symbol")
    assert len(sums) == 2 and sums.var_share.tolist() == pytest.approx([1, 1])
    for part, whole in (
        ("amount", "position"),
        ("component_var_exact_amount", "value_at_risk_exact_amount"),
        ("component_es_exact_amount", "expected_shortfall_exact_amount"),
    ):
        assert sums[part].tolist() == pytest.approx(books[whole].tolist())


def test_the_totals_are_those_of_the_rows_behind_them(home):
    tests = frame(home, "from stress_tests").groupby(["portfolio", "scenario"])
    totals = frame(home, "from stress_totals").set_index(["portfolio", "scenario"]).sort_index()
    pd.testing.assert_series_equal(totals.loss_amount, tests.loss_amount.sum())
    assert (totals.worst_loss_amount == tests.loss_amount.max()).all()
    history = frame(home, "from var_es_history where is_breach is not null")
    rates = history.astype({"is_breach": float}).groupby(["model", "confidence"]).is_breach.mean()
    records = frame(home, "from model_records").set_index(["model", "confidence"]).sort_index()
    assert records.breach_rate.tolist() == pytest.approx(rates.tolist())


@given(st.sets(st.sampled_from([0.9, 0.975, 0.98, 0.985, 0.99, 0.995, 0.999]), min_size=1))
def test_sql_and_python_quote_the_same_confidence(home, confidences):
    rows = f"""
        select latest.* replace (level::double as confidence)
        from main.latest_risk as latest, unnest({sorted(confidences)}) as levels(level)
        where latest.confidence = 0.99
    """
    view = with_substitutes(builtin_catalog()["headline_risk"].query, {"latest_risk": rows})
    (quoted,) = query(home, f"select distinct confidence from ({view})")
    assert quoted["confidence"] == usual_first(confidences)[0]
