"""Series whose figures could mislead, from their prices to what people are shown."""

import numpy as np
import pandas as pd
import pytest
from skfolio.datasets import load_sp500_dataset

from support import build, contents, differing_tables, prepare, query, reference_file
from tailhouse.analytics import fit
from tailhouse.assets.steps.portfolios.what_if import risk_around_trades
from tailhouse.cli.risk import risk
from tailhouse.report.files import write_report
from tailhouse.warehouse import connect

pytestmark = pytest.mark.system

SETTINGS = """
position = 10000
tails = ["loss", "gain"]
fits.models = ["historical"]
[history]
models = ["historical", "ensemble"]
headline = "ensemble"
min_window = 1000
[portfolios.book]
weights = { KO = 1.0 }
"""


@pytest.fixture(scope="module")
def prices():
    ko = load_sp500_dataset()["KO"][-1040:]
    crashing = ko * np.exp(-1.54 * (np.arange(ko.size) // 30))
    frames = [
        pd.DataFrame({"date": ko.index, "symbol": symbol, "close": closes.to_numpy()})
        for symbol, closes in {"KO": ko, "CRASHING": crashing}.items()
    ]
    return pd.concat(frames)


@pytest.fixture(scope="module")
def home(tmp_path_factory, prices):
    home = tmp_path_factory.mktemp("hard")
    build(home, prices, SETTINGS)
    return home


def latest(home, symbol, tail="loss", model="ensemble"):
    where = "symbol = ? and tail = ? and model = ?"
    rows = query(home, f"from latest_risk where {where}", symbol, tail, model)
    return {row["confidence"]: row for row in rows}


def test_kos_warning_reaches_the_history_the_command_line_and_the_report(home, prices, capsys):
    losses = -np.diff(np.log(prices.query("symbol == 'KO'").close))[-1000:]
    warning = fit("ensemble", losses).risk(0.99).warning
    assert "leans on its bound" in warning and latest(home, "KO")[0.99]["warning"] == warning
    past = "from var_es_history where symbol = 'KO' and date is not null and warning = ?"
    assert query(home, past, warning)
    risk(None, home)
    assert warning in " ".join(capsys.readouterr().out.split())
    page = write_report(prepare(home)).read_text("utf-8")
    assert f'<p class="warning">{warning}</p>' in page


def test_kos_es_amount_is_the_mean_of_the_money_lost(home):
    # The integrals of 10,000 * (1 - exp(-quantile)); converting ES gives 648 and 2,346.
    for symbol in ("KO", "book"):
        amounts = {
            c: row["expected_shortfall_exact_amount"] for c, row in latest(home, symbol).items()
        }
        assert [amounts[0.99], amounts[0.999]] == pytest.approx([588, 1822], abs=1)
    published = (
        "from published_forecasts where symbol = 'KO' and tail = 'loss' and confidence = 0.99"
    )
    assert query(home, published)[0]["expected_shortfall_exact_amount"] == pytest.approx(588, abs=1)


def test_a_shorts_es_amount_says_what_it_is(home):
    row = latest(home, "KO", "gain")[0.99]
    at_shortfall = 10000 * np.expm1(row["expected_shortfall"])
    assert row["expected_shortfall_exact_amount"] == pytest.approx(at_shortfall)
    assert "has no mean" in row["warning"]
    assert latest(home, "KO", "gain", "historical")[0.99]["warning"] is None


def test_a_warning_names_its_side_and_confidence_unless_it_concerns_them_all(home, capsys):
    risk(None, home)
    assert "KO (short)" in capsys.readouterr().out
    risk("CRASHING", home)
    text = capsys.readouterr().out
    assert "Warning  VaR or ES is a log loss above 1" in text.partition("CRASHING, short")[0]
    assert "\nhistorical: VaR or ES is a log loss above 1" in text
    assert "ensemble (99.9%): VaR or ES is over 5 times" in text


def test_parts_and_trades_agree_with_the_amounts_shown(home):
    parts = """
        select any_value(expected_shortfall_exact_amount) as shown,
            sum(component_es_exact_amount) as added
        from portfolio_risk join risk_contributions using (portfolio, model, confidence)
        group by model, confidence
    """
    rows = query(home, parts)
    assert rows and all(row["added"] == pytest.approx(row["shown"]) for row in rows)
    with connect(home) as connection:
        before, _ = risk_around_trades(connection, "book", {"KO": 100.0})
    stored = latest(home, "book")
    for row in before.risk:
        own, amount = stored[row["confidence"]], "expected_shortfall_exact_amount"
        assert row[amount] == pytest.approx(own[amount], rel=1e-10)
        assert row["warning"] == own["warning"]


def test_a_long_position_is_never_shown_to_lose_154_percent(home, capsys):
    row = latest(home, "CRASHING", model="historical")[0.99]
    assert row["value_at_risk"] > 1.5 and "log loss above 1" in row["warning"]
    risk("CRASHING", home)
    long_side = capsys.readouterr().out.split("Every model")[1]
    assert f"{-np.expm1(-row['value_at_risk']):.2%}" in long_side
    assert f"{row['value_at_risk']:.2%}" not in long_side


def test_new_days_give_the_warnings_and_amounts_of_a_full_build(home, prices, tmp_path):
    build(tmp_path, prices[prices.date < "2022-12-22"], SETTINGS)
    build(tmp_path, prices)
    assert differing_tables(contents(home), contents(tmp_path)) == []


def test_the_end_of_the_yuans_peg_is_held_against_es(tmp_path):
    prices = pd.read_csv(reference_file("hard_series.csv")).query("symbol == 'USDCNY'")
    build(
        tmp_path,
        prices,
        'fits.models = ["historical"]\nhistory.models = ["ensemble"]\n',
        only=["verdicts"],
    )
    (row,) = query(tmp_path, "from verdicts")
    assert row["verdict"] == "rejected" and "ES is too low" in row["explanation"]
