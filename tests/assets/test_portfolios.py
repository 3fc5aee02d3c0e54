"""Portfolios through real builds: their risk, their series, and what bad input gets."""

import numpy as np
import pandas as pd
import pytest
from check_messages import warnings_of

from support import build, frame, prepare, query, reference_file, simulated_prices

QUICK = '[fits]\nmodels = ["historical"]\n[history]\nmodels = []\n'
SETTINGS = """
confidences = [0.95, 0.99]
position = 50
positions = { mix = 1000, AAB = 3 }
[periods]
all = {}
spring = { start = 2016-03-01, end = 2016-05-31 }
long_ago = { start = 1990-01-01, end = 1990-12-31 }
[fits]
models = ["historical", "normal", "student_t", "spliced"]
[history]
models = ["historical"]
[portfolios]
solo = { weights = { AAA = 1 }, position = 200 }
mix = { weights = { AAA = 0.8, BBB = 0.5, CCC = -0.3 } }
abroad = { weights = { AAA = 0.5, ABROAD = 0.5 } }
weekly = { weights = { AAA = 0.5, BBB = 0.5 }, frequency = "weekly" }
calm = { symbols = ["AAA", "BBB", "CCC"], optimize = "min_variance", period = "spring" }
book = { holdings = "book.csv" }
staggered = { weights = { ABROAD = 0.5, ELSEWHERE = 0.5 } }
delisted = { holdings = "delisted.csv" }
half = { weights = { AAA = 0.5 } }
"it's; <b>" = { weights = { AAA = 1 } }

typo = { weights = { AAB = 1 } }
nested = { weights = { solo = 1 } }
BBB = { weights = { AAA = 1 }, position = 7 }
apart = { weights = { AAA = 0.5, OLD = 0.5 } }
outside = { weights = { AAA = 1 }, period = "long_ago" }
twins = { weights = { AAA = 0.5, TWIN = 0.5 } }
twins_optimized = { symbols = ["AAA", "TWIN"], optimize = "min_variance" }
flat = { weights = { AAA = 0.5, FLAT = 0.5 } }
stale = { weights = { AAA = 0.5, STALE = 0.5 } }
brief = { weights = { AAA = 0.5, BRIEF = 0.5 } }
tight = { symbols = ["AAA", "BBB"], optimize = "min_es", max_weight = 0.4 }
greedy = { symbols = ["AAA", "BBB"], optimize = "tangency", risk_free_rate = 0.9 }
levered = { weights = { AAA = 60, BBB = 40 } }
lost = { holdings = "nowhere.csv" }
"""
BOOK = """date,symbol,quantity
2015-06-01,AAA,10
2016-01-02,AAA,1000
2016-01-02,BBB,-200
2016-01-02,$CASH,5000
"""
DELISTED = """date,symbol,quantity
2015-01-02,AAA,10
2015-01-02,BRIEF,10
2016-01-04,AAA,10
2016-01-04,BRIEF,0
"""


def wide_prices():
    wide = simulated_prices(("AAA", "BBB", "CCC")).pivot(index="date", columns="symbol")["close"]
    day = np.arange(len(wide))
    return wide.assign(
        ABROAD=(2 * wide.AAA).where(day % 7 != 3),
        ELSEWHERE=wide.BBB.where(day % 7 != 5),
        TWIN=3 * wide.AAA,
        FLAT=5.0,
        STALE=wide.BBB.where(day % 10 == 0).ffill(),
        BRIEF=wide.BBB.where(day < 5),
    )


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("portfolios")
    (home / "book.csv").write_text(BOOK)
    (home / "delisted.csv").write_text(DELISTED)
    prices = wide_prices().reset_index().melt("date", value_name="close").dropna()
    build(home, pd.concat([prices, simulated_prices(["OLD"], 50, start="2001-01-01")]), SETTINGS)
    return home


def returns_of(home, symbol, frequency="daily"):
    sql = "select date, simple_return from returns where symbol = ? and frequency = ? order by date"
    return frame(home, sql, symbol, frequency).set_index("date").simple_return


def test_published_weights_and_risk_of_four_stocks(tmp_path):
    """Weights as published; amounts from an independent fit run to convergence."""
    shared = """symbols = ["ADBE", "MSFT", "ORCL", "QCOM"]
        frequency = "weekly"
        period = "study"
        position = 20000
        risk_free_rate = 0.047"""
    settings = f"""{QUICK}
        [periods]
        study = {{ start = 2007-01-05, end = 2024-08-30 }}
        [portfolios.min_variance]
        optimize = "min_variance"
        {shared}
        [portfolios.tangency]
        optimize = "tangency"
        {shared}"""
    build(
        tmp_path,
        settings=settings,
        paths=[reference_file("four_stocks_daily.csv")],
        only=["portfolio_weights", "portfolio_risk", "portfolio_fits"],
    )
    expected = {
        "min_variance": ([0.0249, 0.4271, 0.3687, 0.1793], 892.56, 1387.23),
        "tangency": ([0.2640, 0.8032, -0.1970, 0.1298], 1024.15, 1595.57),
    }
    for name, (weights, value_at_risk, shortfall) in expected.items():
        found = frame(tmp_path, "from portfolio_weights where portfolio = ? order by symbol", name)
        assert found.weight.tolist() == pytest.approx(weights, abs=2e-3)
        (row,) = query(
            tmp_path,
            """from portfolio_risk join portfolio_fits using (portfolio, model)
            where portfolio = ? and model = 'multivariate_t' and confidence = 0.95""",
            name,
        )
        assert (row["n"], row["df"]) == (922, pytest.approx(3.892, abs=1e-3))
        assert row["value_at_risk_amount"] == pytest.approx(value_at_risk, abs=0.1)
        assert row["expected_shortfall_amount"] == pytest.approx(shortfall, abs=0.1)


@pytest.mark.parametrize(
    ("joint", "single", "tolerance"),
    [
        ("multivariate_normal", "normal", 1e-12),
        ("multivariate_t", "student_t", 1e-6),
        ("historical", "historical", 1e-12),
        ("t_copula", "spliced", 1e-3),  # 200,000 quantiles stand for the whole curve
    ],
)
def test_a_one_asset_portfolio_has_the_assets_risk(home, joint, single, tolerance):
    figures = ["value_at_risk", "expected_shortfall"]
    own = frame(
        home, "from portfolio_risk where portfolio = 'solo' and model = ? order by 3", joint
    )
    asset = frame(
        home,
        "from risk_estimates where symbol = 'AAA' and period = 'all' and model = ? order by all",
        single,
    )
    np.testing.assert_allclose(own[figures], asset[figures], rtol=tolerance)
    np.testing.assert_allclose(own[["diversification_var", "diversification_es"]], 0, atol=1e-15)


def test_a_one_asset_portfolio_has_the_assets_history(home):
    sql = (
        "select value_at_risk, loss from var_es_history where symbol = ? order by as_of, confidence"
    )
    own = frame(home, sql, "solo")
    assert len(own) > 1000
    np.testing.assert_allclose(own, frame(home, sql, "AAA"), atol=1e-14)


def test_a_one_asset_portfolio_has_the_assets_backtests(home):
    sql = """select n, statistic from backtests
        where symbol = ? and period = 'all' and test = 'kupiec' order by confidence"""
    own = query(home, sql, "solo")
    assert len(own) == 3
    assert own == query(home, sql, "AAA")


def test_components_sum_to_the_total(home):
    rows = frame(
        home,
        """select portfolio, model, value_at_risk, expected_shortfall, expected_shortfall_amount,
            sum(component_var) as var, sum(component_es) as es, sum(component_es_amount) as amount
        from portfolio_risk left join risk_contributions using (portfolio, model, confidence)
        where status = 'ok' group by all""",
    )
    assert rows[rows.portfolio == "mix"].model.nunique() == 5
    np.testing.assert_allclose(rows["var"], rows.value_at_risk, rtol=1e-10)
    np.testing.assert_allclose(rows.es, rows.expected_shortfall, rtol=1e-10)
    np.testing.assert_allclose(rows.amount, rows.expected_shortfall_amount, rtol=1e-10)


def test_independent_symbols_diversify_under_every_model(home):
    rows = frame(home, "from portfolio_risk where portfolio = 'mix'")
    assert (rows.diversification_es > 0.2 * rows.expected_shortfall).all()


def test_the_fitted_moments_are_numpys(home):
    returns = np.log(wide_prices()[["AAA", "BBB", "CCC"]]).diff().dropna()
    where = "where portfolio = 'mix' and model = 'multivariate_normal' order by all"
    means = frame(home, f"from portfolio_means {where}").mean_return
    np.testing.assert_allclose(means, returns.mean())
    scales = frame(home, f"from portfolio_scales {where}")
    np.testing.assert_allclose(scales.scale, returns.cov(ddof=0).to_numpy().ravel())
    np.testing.assert_allclose(scales.correlation, returns.corr().to_numpy().ravel())


def test_markets_with_different_holidays_align_before_returns_are_taken(home):
    """ABROAD is AAA with holidays, so only aligned returns are the same in both."""
    expected = wide_prices().ABROAD.dropna().pct_change().dropna()
    found = returns_of(home, "abroad")
    assert found.index.tolist() == expected.index.tolist()
    np.testing.assert_allclose(found, expected, atol=1e-14)
    sql = "from portfolio_risk where portfolio = 'abroad' and model = 'historical'"
    np.testing.assert_allclose(frame(home, sql).diversification_es, 0, atol=1e-14)


def test_a_portfolio_is_rebalanced_at_its_own_frequency(home):
    expected = 0.5 * returns_of(home, "AAA", "weekly") + 0.5 * returns_of(home, "BBB", "weekly")
    pd.testing.assert_series_equal(returns_of(home, "weekly", "weekly"), expected, atol=1e-14)


def test_a_trade_is_not_a_return(home):
    """The book grows a hundredfold on a Saturday, and earns only its symbols' moves."""
    prices, found = wide_prices(), returns_of(home, "book")
    before = prices.AAA["2015-06-01":"2016-01-01"].pct_change().dropna()
    value = (1000 * prices.AAA - 200 * prices.BBB + 5000)["2016-01-01":]
    np.testing.assert_allclose(found, pd.concat([before, value.pct_change().dropna()]), atol=1e-14)
    last = prices.iloc[-1]
    weights = frame(home, "from portfolio_weights where portfolio = 'book' order by symbol")
    np.testing.assert_allclose(weights.amount, [1000 * last.AAA, -200 * last.BBB])
    np.testing.assert_allclose(weights.weight, weights.amount / value.iloc[-1])


def test_a_portfolios_position_reaches_its_series(home):
    positions = {row["symbol"]: row["position"] for row in query(home, "from positions")}
    assert [positions[name] for name in ("solo", "mix", "half", "BBB")] == [200, 1000, 50, 50]


def test_only_optimized_weights_are_marked_in_sample(home):
    rows = query(home, "from portfolios where in_sample_until is not null")
    assert [(row["portfolio"], str(row["in_sample_until"])) for row in rows] == [
        ("calm", "2016-05-31")
    ]


@pytest.mark.parametrize(
    ("name", "status", "cause"),
    [
        ("typo", "unknown_symbol", "no symbol 'AAB'"),
        ("nested", "unknown_symbol", "solo is a portfolio"),
        ("apart", "no_common_dates", "OLD ends on 2001-03-09 and AAA starts on 2015-01-01"),
        ("outside", "no_common_dates", "'long_ago' holds no daily return"),
        ("twins_optimized", "singular", "returns of TWIN follow from those of other symbols, AAA"),
        ("tight", "infeasible", "max_weight sums to 0.8"),
        ("greedy", "no_tangency", "is not above the risk-free rate, 0.3571%"),
        ("levered", "wiped_out", "of its value in the period to 2015-01"),
        ("lost", "bad_file", "nowhere.csv: no such file"),
    ],
)
def test_a_portfolio_that_cannot_be_built_says_why_and_is_no_series(home, name, status, cause):
    (row,) = query(home, "from portfolios where portfolio = ?", name)
    assert row["status"] == status
    assert cause in row["reason"]
    assert any(name in text and cause in text for text in warnings_of(home, "portfolios"))
    assert query(home, "from series where symbol = ?", name) == []
    assert len(query(home, "from portfolio_risk where portfolio = ?", name)) == 8


def test_a_portfolio_never_replaces_a_loaded_symbol(home):
    assert query(home, "select status from portfolios where portfolio = 'BBB'") == [
        {"status": "name_taken"}
    ]
    np.testing.assert_allclose(returns_of(home, "BBB"), wide_prices().BBB.pct_change().dropna())


@pytest.mark.parametrize(
    ("name", "statuses"),
    [
        ("twins", ["ok", "singular", "singular", "singular"]),
        ("flat", ["ok", "singular", "singular", "singular"]),
        ("stale", ["ok", "ok", "degenerate"]),
        ("brief", ["too_short"] * 4),
        ("it's; <b>", ["ok"] * 4),
    ],
)
def test_an_odd_symbol_costs_only_the_models_that_it_defeats(home, name, statuses):
    fits = frame(home, "from portfolio_fits where portfolio = ? order by model", name)
    assert fits.status.tolist()[: len(statuses)] == statuses
    assert len(query(home, "from series where symbol = ?", name)) == 1


def test_a_ruinous_period_leaves_no_log_shortfall(home):
    rows = frame(home, "from portfolio_risk where portfolio = 'levered' and model = 'historical'")
    assert rows.expected_shortfall.isna().all()
    assert rows.reason.str.contains("loses everything").all()


def test_doubts_reach_the_user(home):
    said = "\n".join(warnings_of(home, "portfolios") + warnings_of(home, "portfolio_fits"))
    assert "Portfolio half: The weights sum to 0.5" in said
    assert "Portfolio brief: Its common dates end on 2015-01-07; BRIEF is the first" in said
    assert "singular: FLAT does not vary" in said
    assert warnings_of(home, "positions") == [
        "positions: there is no series 'AAB'. The nearest valid one is 'AAA'."
    ]


def test_a_portfolios_loss_over_each_named_period(home):
    rows = {row["period"]: row for row in query(home, "from stress_periods where symbol = 'mix'")}
    assert set(rows) == {"worst_12_months", "all", "spring", "long_ago"}
    daily = wide_prices()[["AAA", "BBB", "CCC"]].pct_change() @ [0.8, 0.5, -0.3]
    growth = (1 + daily["2016-03-01":"2016-05-31"]).prod()
    assert rows["spring"]["loss"] == pytest.approx(-np.log(growth))
    assert rows["spring"]["loss_exact_amount"] == pytest.approx(1000 * (1 - growth))
    assert (rows["long_ago"]["status"], rows["long_ago"]["loss"]) == ("too_short", None)


def test_every_series_has_its_worst_twelve_months(mixed_home):
    rows = frame(mixed_home, "from stress_periods").set_index(["symbol", "tail"])
    assert len(rows) == 16
    assert set(rows[rows.status != "ok"].reset_index().symbol) == {"SHORT", "SINGLE"}
    for tail in ("loss", "gain"):
        worst = rows.loc["AAA", tail]
        sql = """select loss from losses where symbol = 'AAA' and frequency = 'daily' and tail = ?
            and date between ? and ?"""
        losses = frame(mixed_home, sql, tail, worst.start_date, worst.end_date).loss
        # Forty copies of n losses have exactly n in their worst 2.5%.
        expected = losses.repeat(40).nlargest(losses.size).mean()
        assert worst.expected_shortfall == pytest.approx(expected)


@pytest.mark.system
def test_a_changed_portfolio_leaves_other_series_alone_and_a_removed_one_goes(tmp_path):
    settings = QUICK + '[portfolios.book]\nholdings = "book.csv"\n'
    made = "from internal.fingerprints where table_name = 'fits' and part = ?"
    (tmp_path / "book.csv").write_text(BOOK)
    build(tmp_path, simulated_prices(), settings)
    risk = query(tmp_path, "from portfolio_risk")
    assert "portfolios" not in build(tmp_path)
    build(tmp_path, full=True)
    assert query(tmp_path, "from portfolio_risk") == risk
    first = {symbol: query(tmp_path, made, symbol) for symbol in ("AAA", "book")}

    (tmp_path / "book.csv").write_text(BOOK.replace("-200", "-300"))
    build(tmp_path)
    assert query(tmp_path, made, "AAA") == first["AAA"] != []
    assert query(tmp_path, made, "book") != first["book"]

    prepare(tmp_path, settings=QUICK)
    build(tmp_path)
    for table in ("fits", "positions", "stress_periods"):
        assert query(tmp_path, f"from {table} where symbol = 'book'") == []
    assert query(tmp_path, "from portfolio_risk") == []


def test_every_model_doubts_a_confidence_beyond_its_sample(home):
    # March to May 2016 has 66 weekdays: 3.3 losses are expected beyond 95%, and 0.66 beyond 99%.
    sql = "from portfolio_risk where portfolio = 'calm' and value_at_risk > 0 and not is_headline"
    rows = frame(home, sql)
    is_doubted = rows.warning.fillna("").str.contains("66 returns are too few")
    assert is_doubted.any() and is_doubted.equals(rows.confidence == 0.99)


def test_returns_that_span_many_missing_periods_get_a_warning(home):
    # Each symbol has six days in seven, and they share five.
    warnings = frame(home, "from portfolios").set_index("portfolio").warning
    assert "17% of the daily periods have none in common" in warnings["staggered"]
    assert pd.isna(warnings["abroad"])


def test_a_symbol_held_long_after_its_last_price_gets_a_warning(home):
    warnings = frame(home, "from portfolios").set_index("portfolio").warning
    assert "BRIEF is held until 2016-01-04, but its prices end on 2015-01-07" in warnings.delisted
