"""Events and implied volatility in a workspace."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from open_books import DATES, Listing
from support import build, contents, differing_tables, frame, query, simulated_prices
from tailhouse.analytics import forecast
from tailhouse.analytics.market.prices import Prices
from tailhouse.assets.steps import history as history_step
from tailhouse.assets.steps.portfolios.what_if import risk_around_trades
from tailhouse.cli.main import app
from tailhouse.warehouse import connect
from tailhouse.warehouse.reading.events import read_events
from tailhouse.warehouse.settings.inputs import ReadingOptions

PRICES = simulated_prices(days=420).pivot(index="date", columns="symbol", values="close")
TOMORROW = PRICES.index[-1] + pd.offsets.BDay()
EVENTS = pd.bdate_range(end=TOMORROW, periods=400)[::-63][::-1]
PRICES["AAA"] *= np.exp(np.cumsum(PRICES.index.isin(EVENTS) * np.resize([0.05, -0.05], 420)))
VIX = (20 * (PRICES.BBB / 100) ** -2).rename("VIX")
SETTINGS = """
events = "earnings.csv"
horizons = [1, 5]
confidences = [0.99]
fits.models = ["pooled_gpd"]
history = { models = ["pooled_gpd", "historical"], confidences = [0.99], window = 500 }
files."vix.csv".values = "levels"
implied_volatility."*" = "VIX"
portfolios.one.weights.AAA = 1
portfolios.both.weights = { AAA = 0.3, BBB = 0.7 }
"""


def load(home, events=EVENTS, days=None, settings=SETTINGS):
    (home / "inbox").mkdir(parents=True, exist_ok=True)
    PRICES[:days].to_csv(home / "inbox" / "prices.csv")
    VIX[:days].to_csv(home / "inbox" / "vix.csv")
    pd.DataFrame({"symbol": "AAA", "date": events}).to_csv(home / "earnings.csv", index=False)
    return build(home, settings=settings)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    load(home := tmp_path_factory.mktemp("signals"))
    return home


def figures(home, symbol, table="var_es_history"):
    sql = f"from {table} where symbol = ? and model = 'pooled_gpd' order by as_of"
    return frame(home, sql, symbol).value_at_risk.to_numpy()


def test_the_tables_are_what_python_gives_and_a_book_of_one_stock_is_that_stock(home):
    given = {"events": EVENTS, "implied_volatility": VIX, "confidences": 0.99}
    expected = forecast(prices=PRICES.AAA, model="pooled_gpd", **given).value_at_risk.to_numpy()
    assert figures(home, "AAA") == pytest.approx(expected, rel=1e-9)
    assert figures(home, "one") == pytest.approx(expected, rel=1e-9)
    ahead = figures(home, "AAA", "horizon_history")
    assert figures(home, "one", "horizon_history") == pytest.approx(ahead, rel=1e-9)
    sql = "from risk_estimates where symbol = 'AAA' and period = 'all' order by horizon"
    assert frame(home, sql).value_at_risk.tolist() == pytest.approx([expected[-1], ahead[-1]])


def test_a_line_says_what_the_event_does(home):
    rows = frame(home, "from risk_drivers").set_index("symbol")
    assert rows.event_factor.AAA > rows.event_factor.both > rows.event_factor.BBB == 1
    assert rows.event.both == f"AAA's earnings on {TOMORROW.date()}"
    product = rows.volatility_var * rows.filter(like="_factor").prod(axis=1)
    assert pytest.approx(figures(home, "AAA")[-1]) == product.AAA
    line = f"VaR is {rows.event_factor.AAA - 1:.0%} higher for earnings on {TOMORROW.date()}"
    for arguments in (["AAA"], []):
        result = CliRunner().invoke(app, ["risk", *arguments, "--home", str(home)])
        assert line in " ".join(result.output.split())


def test_a_what_if_and_the_days_change_start_from_the_headline(home):
    (row,) = query(home, "from risk_changes where portfolio = 'both' and measure = 'value_at_risk'")
    assert row["previous_amount"] == pytest.approx(-np.expm1(-figures(home, "both")[-2]))
    with connect(home) as connection:
        before, _ = risk_around_trades(connection, "both", {"BBB": 0.1})
    assert before.risk[0]["value_at_risk_exact_amount"] == pytest.approx(row["amount"])


@pytest.mark.system
def test_a_moved_event_recomputes_from_its_date_and_ends_like_one_load(home, tmp_path, monkeypatch):
    load(tmp_path, EVENTS[:-2], days=-3)
    load(tmp_path, EVENTS.delete(-2).append(EVENTS[-2:-1] + pd.offsets.BDay(3)))
    laid_out, rows = [], history_step.forecast_rows
    monkeypatch.setattr(
        history_step,
        "forecast_rows",
        lambda job, names, run, kind: (
            laid_out.append((job.symbol, *names, run.as_of[0])) or rows(job, names, run, kind)
        ),
    )
    load(tmp_path)
    eve = np.datetime64((EVENTS[-2] - pd.offsets.BDay()).date())
    assert sorted(laid_out) == [(name, "pooled_gpd", eve) for name in ("AAA", "both", "one")]
    assert differing_tables(contents(home), contents(tmp_path)) == []


@pytest.mark.system
def test_a_bad_file_or_name_is_an_error_and_the_last_events_stand(tmp_path):
    load(tmp_path)
    before = figures(tmp_path, "AAA")
    (tmp_path / "earnings.csv").write_text("symbol,date\nAAA,2016-01-05\nAAA,2016-02-31\n")
    build(tmp_path, settings=SETTINGS + 'implied_volatility.BBB = "VXI"')
    errors = frame(tmp_path, "from alerts where severity = 'error'").set_index("kind").message
    assert "earnings.csv, line 3" in errors.failed_events
    assert "VXI" in errors.unknown_implied_volatility
    assert np.array_equal(figures(tmp_path, "AAA"), before)


def test_a_calendar_is_read_as_people_write_it(tmp_path):
    (tmp_path / "dates.csv").write_text(
        "Calendar\nDate;Ticker;Earnings Date;Event\n31.12.2023;AAA;25.01.2024;results\n"
        "31.12.2023;AAA;25.01.2024;call\n31.03.2024;BBB;TBD;results\n31.12.2023;BBB;01.02.2024;\n"
    )
    rows = read_events(tmp_path, "dates.csv", ReadingOptions())
    assert [" ".join(map(str, row.values())) for row in rows] == [
        "AAA 2024-01-25 call and results",
        "BBB 2024-02-01 an event",
    ]


def test_a_stray_low_is_flagged_beside_the_headline(tmp_path):
    closes = PRICES.BBB
    bars = pd.DataFrame({"open": closes.shift().bfill(), "close": closes})
    bars = bars.assign(high=bars.max(axis=1) * 1.004, low=bars.min(axis=1) * 0.996, symbol="BBB")
    bars.loc[bars.index[-2], "low"] *= 1 - 0.116
    build(tmp_path, bars.reset_index(), 'history.models = ["range_gpd"]', only=["headline_risk"])
    (issue,) = query(tmp_path, "from data_issues")
    assert (issue["kind"], issue["date"]) == ("stray_bar", bars.index[-2].date())
    assert f"stray bar on {issue['date']}" in query(tmp_path, "from headline_risk")[0]["warning"]


def test_a_holding_with_small_events_does_not_get_anothers_size():
    generator, count = np.random.default_rng(2), DATES.size
    upcoming = np.busday_offset(DATES[-1], 1)
    events = {"WILD": DATES[10::21], "TAME": np.append(DATES[20::21], upcoming)}
    moves = {name: 0.01 * generator.standard_t(6, count) for name in events}
    moves["WILD"][10::21] = 0.08 * generator.choice([-1, 1], events["WILD"].size)
    prices = {
        name: Prices(DATES, np.exp(each.cumsum() - each.sum())) for name, each in moves.items()
    }

    def value_at_risk(lines, known):
        return Listing(f"symbol,quantity\n{lines}", prices, events=known).risk("pooled_gpd")[1, 0]

    book = "WILD,100\nTAME,100\n"
    assert value_at_risk(book, events) < 1.3 * value_at_risk(book, {"WILD": events["WILD"]})
    call = "symbol,quantity,type,underlying,strike,expiry,volatility\nC,1,call,TAME,1,2025-06-20,20"
    assert "TAME has an event on" in Listing(call, prices, events=events).said
