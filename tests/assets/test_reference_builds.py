"""Published and independently computed S&P 500 figures, through a real build and SQL."""

import numpy as np
import pandas as pd
import pytest

from support import build, frame, query, reference_file, to_last_digit
from tailhouse.analytics import fit
from tailhouse.analytics.models.normal import Normal
from tailhouse.analytics.models.skew_t import SkewT
from tailhouse.analytics.models.student_t import StudentT

SETTINGS = """
position = 20000
confidences = [0.9, 0.95, 0.99]
[periods]
recent = { start = 2015-01-05, end = 2024-10-25 }
long = { start = 1928-01-01, end = 2019-12-31 }
[fits]
models = ["historical", "normal", "student_t", "tail_regression", "hill", "gev", "gpd"]
hill_range = [285, 304]
[history]
models = []
"""
CRISIS_SETTINGS = """
tails = ["loss", "gain"]
confidences = [0.95, 0.98, 0.99, 0.999]
[periods]
crisis = { start = 2008-01-01, end = 2008-12-31 }
[fits]
models = ["historical", "normal"]
quantile_rule = "hazen"
[history]
models = []
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("sp500")
    build(home, settings=SETTINGS, paths=[reference_file("sp500_daily.csv")])
    return home


def risk(home, period, model, confidence, tail="loss"):
    sql = "from risk_estimates where period = ? and model = ? and confidence = ? and tail = ?"
    (row,) = query(home, sql, period, model, confidence, tail)
    return row


def parameters(home, period, model):
    rows = query(home, "from fit_parameters where period = ? and model = ?", period, model)
    return {row["parameter"]: row["estimate"] for row in rows}


def test_historical_2015_to_2024(home):
    assert query(home, "select n from sample_statistics where period = 'recent'") == [{"n": 2470}]
    row = risk(home, "recent", "historical", 0.95)
    assert row["value_at_risk_amount"] == to_last_digit("341.3670")
    assert row["expected_shortfall_amount"] == to_last_digit("558.3281")
    assert risk(home, "recent", "historical", 0.9)["value_at_risk_amount"] == to_last_digit(
        "222.0625"
    )


def test_student_t_2015_to_2024(home):
    expected = {"location": -0.0008135, "scale": 0.006455, "df": 2.685}
    assert parameters(home, "recent", "student_t") == pytest.approx(expected, rel=5e-4)
    row = risk(home, "recent", "student_t", 0.95)
    assert row["value_at_risk_amount"] == pytest.approx(302.61, rel=5e-4)
    assert row["expected_shortfall_amount"] == pytest.approx(535.43, rel=5e-4)


@pytest.mark.parametrize(
    ("model", "tail_index", "amounts"),
    [
        ("tail_regression", "2.34207", ["298.5430", "520.9928", "593.5375", "1035.7931"]),
        ("hill", "1.666731", ["336.5784", "841.3970", "883.9994", "2209.8699"]),
    ],
)
def test_power_tails_2015_to_2024(home, model, tail_index, amounts):
    assert parameters(home, "recent", model)["tail_index"] == to_last_digit(tail_index)
    found = [
        risk(home, "recent", model, confidence)[f"{figure}_amount"]
        for confidence in (0.95, 0.99)
        for figure in ("value_at_risk", "expected_shortfall")
    ]
    assert found == [to_last_digit(printed) for printed in amounts]


def test_tail_regressions_2015_to_2024(home):
    rows = frame(home, "from tail_regressions where period = 'recent' order by k")
    assert rows.k.tolist() == [50, 73, 109, 160, 237, 350, 518]
    published = {
        "slope": "-0.36090 -0.36351 -0.37882 -0.39764 -0.42697 -0.48330 -0.55563",
        "slope_std_error": "0.00995 0.00672 0.00486 0.00389 0.00381 0.00510 0.00573",
        "residual_std_dev": "0.06194 0.05201 0.04704 0.04648 0.05610 0.09232 0.12728",
    }
    for column, printed in published.items():
        assert rows[column].tolist() == [to_last_digit(each) for each in printed.split()]
    assert rows.k[rows.is_chosen].tolist() == [237]
    assert parameters(home, "recent", "tail_regression")["k"] == 237


def test_hill_curve_2015_to_2024(home):
    curve = frame(home, "from hill_curve where period = 'recent' and k between 285 and 304")
    assert (len(curve), curve.tail_index.mean()) == (20, to_last_digit("1.666731"))


def test_gev_1928_to_2019(home):
    (row,) = query(home, "from fits where period = 'long' and model = 'gev'")
    assert (row["n"], row["log_likelihood"]) == (552, pytest.approx(1668.525, rel=1e-4))
    expected = {
        "xi": 0.344055,
        "location": 0.0158090,
        "scale": 0.0082358,
        "block_size": 23108 / 552,
    }
    assert parameters(home, "long", "gev") == pytest.approx(expected, rel=1e-4)
    (block,) = query(home, "from block_risk where period = 'long' and confidence = 0.99")
    assert block["block_loss"] == pytest.approx(0.108402, rel=1e-4)


def test_a_false_zero_block_gives_the_published_gev(home):
    maxima = frame(home, "select loss from block_maxima where period = 'long'").loss
    model = fit("gev", [0.0, *maxima], block_size=1)
    assert model.xi == pytest.approx(0.2833, abs=1e-4)
    assert (model.location, model.scale) == (to_last_digit("0.016"), to_last_digit("0.0087"))
    assert model.value_at_risk(0.99) == to_last_digit("0.098")


def test_gpd_1928_to_2019(home):
    assert query(home, "select n from fits where period = 'long' and model = 'gpd'") == [
        {"n": 2311}
    ]
    expected = {"threshold": 0.0111460, "xi": 0.23235, "scale": 0.0077714}
    expected["exceedance_rate"] = 2311 / 23108
    assert parameters(home, "long", "gpd") == pytest.approx(expected, rel=1e-4)
    assert risk(home, "long", "gpd", 0.99)["expected_shortfall"] == pytest.approx(
        0.052095, rel=1e-4
    )


@pytest.mark.parametrize(
    ("model", "expected"),
    [("gev", 0.024115), ("gpd", 0.034809), ("historical", 0.034726), ("normal", 0.027373)],
)
def test_value_at_risk_1928_to_2019(home, model, expected):
    assert risk(home, "long", model, 0.99)["value_at_risk"] == pytest.approx(expected, rel=1e-4)


def test_breaches_of_2020_against_1928_to_2019(tmp_path):
    prices = pd.read_csv(reference_file("sp500_daily.csv"), dtype=str)
    build(
        tmp_path,
        prices[prices.date <= "2021-04-01"],
        SETTINGS,
        only=["holdout_backtests", "block_risk"],
    )
    rows = query(tmp_path, "from holdout_backtests where period = 'long' and confidence = 0.99")
    assert {row["n"] for row in rows} == {315}
    expected = {"gev": 24, "gpd": 11, "historical": 11, "normal": 20}
    assert {row["model"]: row["breaches"] for row in rows}.items() >= expected.items()
    beyond_block_quantile = """
        select count(*) as n from losses inner join block_risk using (symbol, frequency, tail)
        where period = 'long' and confidence = 0.99 and date > '2020-01-01' and loss > block_loss
    """
    assert query(tmp_path, beyond_block_quantile) == [{"n": 1}]


def test_2008_from_a_file_that_runs_newest_first(tmp_path):
    prices = pd.read_csv(reference_file("sp500_daily.csv"), dtype=str)[::-1]
    build(tmp_path, prices, CRISIS_SETTINGS, only=["sample_statistics", "risk_estimates"])
    (row,) = query(tmp_path, "from sample_statistics")
    assert row["n"] == 253
    moments = {"mean": "-0.001921", "std_dev": "0.02584", "skewness": "-0.03373"}
    for name, printed in (moments | {"excess_kurtosis": "3.675"}).items():
        assert row[name] == to_last_digit(printed)
    published = {
        ("historical", "loss"): {
            0.999: "0.09470",
            0.99: "0.09180",
            0.98: "0.06591",
            0.95: "0.04743",
        },
        ("normal", "loss"): {0.999: "0.08161", 0.99: "0.06191", 0.98: "0.05488", 0.95: "0.04434"},
        ("historical", "gain"): {0.999: "0.1096", 0.99: "0.0668", 0.95: "0.0394"},
    }
    for (model, tail), figures in published.items():
        for confidence, printed in figures.items():
            row = risk(tmp_path, "crisis", model, confidence, tail)
            assert row["value_at_risk"] == to_last_digit(printed)


def test_simple_returns_of_2013(tmp_path):
    settings = (
        'returns = "simple"\nperiods.year = { start = 2013-01-04, end = 2013-12-31 }\n'
        "fits.models = []\nhistory.models = []\n"
    )
    build(
        tmp_path,
        settings=settings,
        paths=[reference_file("sp500_daily.csv")],
        only=["sample_statistics"],
    )
    (row,) = query(tmp_path, "from sample_statistics")
    assert row["n"] == 250
    assert (row["mean"], row["std_dev"]) == (
        to_last_digit("0.00096885"),
        to_last_digit("0.00682503"),
    )
    assert row["skewness"] == to_last_digit("-0.50053")
    assert row["excess_kurtosis"] == to_last_digit("1.1162")


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (Normal(location=-0.00758187, scale=0.0508676), (0.149611, 0.163694)),
        (StudentT(location=-0.0103985, scale=0.0347629, df=3.83284), (0.250307, 0.346400)),
        (
            SkewT(location=-0.0321032, scale=0.0341353, df=3.90016, noncentrality=0.577027),
            (0.306465, 0.427100),
        ),
    ],
    ids=["normal", "student_t", "skew_t"],
)
def test_monthly_total_returns_from_their_published_parameters(model, expected):
    found = model.value_at_risk(0.999), model.expected_shortfall(0.999)
    assert found == pytest.approx(expected, abs=5e-6)


def test_power_law_of_the_37_largest_monthly_losses():
    largest = pd.read_csv(reference_file("monthly_tail_37.csv")).loss
    losses = np.random.default_rng(0).permutation(np.pad(largest, (0, 1392 - 37)))
    model = fit("power_law", losses, threshold=0.0917088)
    assert model.zeta == pytest.approx(5.955e-5, abs=1e-8)
    found = model.tail_index, model.value_at_risk(0.999), model.expected_shortfall(0.999)
    assert found == pytest.approx((2.60876, 0.339142, 0.549952), abs=5e-6)


def test_power_law_of_the_approximate_monthly_index(tmp_path):
    settings = (
        "periods.century = { start = 1900-01-01, end = 2015-12-31 }\nhistory.models = []\n"
        'fits = { models = ["power_law"], power_law_threshold = { loss = 0.0917088 } }\n'
    )
    paths = [reference_file("sp500_total_return_monthly_approx.csv")]
    build(tmp_path, settings=settings, paths=paths, only=["fits"])
    assert query(tmp_path, "select frequency, n from fits") == [{"frequency": "monthly", "n": 37}]
    assert parameters(tmp_path, "century", "power_law")["tail_index"] == to_last_digit("2.62377")
