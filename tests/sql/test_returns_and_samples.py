"""The SQL from prices to samples, against pandas and against cases worked by hand."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from support import build, frame, query, simulated_prices

NO_MODELS = "fits.models = []\nhistory.models = []\n"
ALL = "symbol = 'AAA' and frequency = 'daily' and period = 'all'"


@pytest.fixture(scope="module")
def closes(mixed_home):
    prices = frame(mixed_home, "select date, price from prices where symbol = 'AAA' order by date")
    return prices.set_index("date").price


@pytest.mark.parametrize(
    ("frequency", "rule"), [("daily", "D"), ("weekly", "W-SUN"), ("monthly", "M")]
)
def test_returns_use_the_last_price_of_each_calendar_unit(mixed_home, closes, frequency, rule):
    last = closes.groupby(closes.index.to_period(rule)).tail(1)
    found = frame(
        mixed_home, "from returns where symbol = 'AAA' and frequency = ? order by date", frequency
    )
    assert list(found.date) == list(last.index[1:])
    np.testing.assert_allclose(found.log_return, np.log(last).diff()[1:], atol=1e-14)
    np.testing.assert_allclose(found.simple_return, last.pct_change()[1:], atol=1e-14)
    np.testing.assert_allclose(found.price_change, last.diff()[1:], atol=1e-12)


def test_the_tails_mirror_each_other(mixed_home):
    sql = """
        select distinct tail, round(loss / log_return) as sign
        from losses inner join returns using (symbol, frequency, date)
        where log_return != 0 order by 1
    """
    assert query(mixed_home, sql) == [{"tail": "gain", "sign": 1}, {"tail": "loss", "sign": -1}]


def test_sample_statistics_match_scipy(mixed_home, closes):
    returns = np.log(closes).diff()[1:]
    (row,) = query(mixed_home, f"from sample_statistics where {ALL}")
    expected = {
        "n": 699,
        "mean": returns.mean(),
        "std_dev": returns.std(),
        "skewness": stats.skew(returns),
        "excess_kurtosis": stats.kurtosis(returns),
        "median": returns.median(),
        "mad": stats.median_abs_deviation(returns),
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-9)


def test_tail_samples_and_exceedances(mixed_home, closes):
    losses = np.sort(-np.log(closes).diff()[1:])[::-1]
    ranked = frame(mixed_home, f"from tail_samples where {ALL} and tail = 'loss' order by rank")
    np.testing.assert_allclose(ranked.loss, losses, atol=1e-14)
    np.testing.assert_allclose(ranked.survival, (np.arange(699) + 0.5) / 699)
    above = frame(mixed_home, f"from exceedances where {ALL} and tail = 'loss' order by loss desc")
    np.testing.assert_allclose(above.excess, losses[:70] - np.quantile(losses, 0.9), atol=1e-14)


@pytest.mark.parametrize("symbol", ["AAA", "STALE", "CONSTANT", "SHORT"])
def test_every_sample_is_ranked_by_loss_then_date_and_counts_its_gaps(mixed_home, symbol):
    """Most of STALE's losses tie."""
    ranked, above = (
        frame(mixed_home, f"from {table} where symbol = ? order by {order}", symbol)
        for table, order in (("tail_samples", "rank"), ("exceedances", "date"))
    )
    losses = frame(
        mixed_home,
        "from samples inner join losses using (symbol, frequency, tail)"
        " inner join thresholds using (symbol, frequency, period, tail)"
        " where symbol = ? and date between start_date and end_date order by date",
        symbol,
    )
    key = ["frequency", "period", "tail"]
    assert len(ranked) == len(losses) > 0
    for sample, own in losses.groupby(key):
        found = ranked[(ranked[key] == list(sample)).all(axis=1)]
        expected = own.sort_values("loss", ascending=False, kind="stable")
        assert (list(found.date), list(found.loss)) == (list(expected.date), list(expected.loss))
        gaps = above[(above[key] == list(sample)).all(axis=1)].gap
        assert list(gaps[1:]) == list(np.diff(np.flatnonzero(own.loss > own.threshold)))


def test_a_short_sample_falls_back_to_shorter_blocks(mixed_home, closes):
    where = "symbol = 'AAA' and frequency = 'daily' and tail = 'loss'"
    blocks = frame(mixed_home, f"from block_maxima where {where} order by block_start")
    lengths = blocks.groupby("period").block_length.agg(set).to_dict()
    assert lengths == {"all": {"1 month"}, "1y": {"1 week"}}
    monthly, losses = blocks[blocks.period == "all"], -np.log(closes).diff()[1:]
    np.testing.assert_allclose(monthly.loss, losses.resample("MS").max(), atol=1e-14)
    assert list(monthly.is_complete) == [True] * 32 + [False]  # the series ends on 6 September


def test_missing_and_unusable_prices_never_become_returns(tmp_path):
    dates = pd.bdate_range("2020-04-15", periods=9)
    closes = [20, None, 18, -37, 0, 9, 9, 9, 9]
    build(tmp_path, pd.DataFrame({"date": dates, "close": closes}), NO_MODELS, only=["returns"])
    sql = "select date, log_return from returns where frequency = 'daily' order by 1 limit 2"
    assert query(tmp_path, sql) == [
        {"date": datetime.date(2020, 4, 17), "log_return": pytest.approx(math.log(18 / 20))},
        {"date": datetime.date(2020, 4, 22), "log_return": pytest.approx(math.log(9 / 18))},
    ]


def test_no_frequency_is_finer_than_the_series(tmp_path):
    prices = simulated_prices(("M",), days=60).assign(
        date=pd.date_range("2000-01", periods=60, freq="ME")
    )
    build(
        tmp_path,
        prices,
        NO_MODELS + 'frequencies = ["daily", "weekly"]',
        only=["returns", "samples", "tail_samples"],
    )
    for table in ("returns", "samples", "tail_samples"):
        assert query(tmp_path, f"select distinct frequency from {table}") == [
            {"frequency": "monthly"}
        ]


def test_a_period_outside_the_prices_gets_status_rows(tmp_path):
    settings = """
        periods = { before = { end = 1999-12-31 }, long = { years = 30 } }
        fits.models = ["normal"]
        history.models = []
    """
    build(tmp_path, simulated_prices(("AAA",), days=100), settings, only=["fits", "periods"])
    before, long = query(tmp_path, "from fits order by period")
    assert (before["status"], before["n"]) == ("too_short", 0)
    assert long["status"] == "ok" and "only part" in long["warning"]
    assert not frame(tmp_path, "from periods").is_covered.any()


def test_odd_series_get_reasons_and_stop_no_other(mixed_home):
    for table in ("fits", "risk_estimates", "latest_risk"):
        rows = frame(mixed_home, f"from {table} where frequency = 'daily' and model = 'normal'")
        statuses = rows.groupby("symbol").status.agg(set).to_dict()
        assert statuses == {
            **{symbol: {"ok"} for symbol in ("AAA", "BBB", "RISING", "STALE", "WILD")},
            "CONSTANT": {"degenerate"},
            "SHORT": {"too_short"},
            "SINGLE": {"too_short"},
        }
    never_loses = "from latest_risk where symbol = 'RISING' and tail = 'loss' and model = ?"
    assert max(row["value_at_risk"] for row in query(mixed_home, never_loses, "historical")) < 0


@pytest.mark.parametrize("table", ["risk_estimates", "latest_risk"])
def test_amounts(mixed_home, table):
    rows = frame(mixed_home, f"from {table} where symbol = 'AAA' and status = 'ok'")
    for figure in ("value_at_risk", "expected_shortfall"):
        loss = rows[figure]
        exact = np.where(rows["tail"] == "loss", 1 - np.exp(-loss), np.exp(loss) - 1)
        np.testing.assert_allclose(rows[f"{figure}_amount"], 1000 * loss)
        is_mean = ~rows.warning.fillna("").str.contains("has no mean") & (figure != "value_at_risk")
        excess = (rows[f"{figure}_exact_amount"] / (1000 * exact) - 1).to_numpy()
        np.testing.assert_allclose(excess[~is_mean], 0, atol=1e-7)
        # By Jensen's inequality a long's mean is below its loss at the mean, and a short's above.
        assert (np.where(rows["tail"] == "loss", -excess, excess)[is_mean] > -1e-12).all()
