"""`tail_dependence`, against known values and plain numpy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from support import build, frame, query
from tailhouse.analytics.portfolios.dependence import intervals
from tailhouse.report.answers.books import as_money_lost

DAYS, RHO, DF = 20_000, 0.6, 4
COPULA = stats.multivariate_t(shape=[[1, RHO], [RHO, 1]], df=DF)
GENERATOR = np.random.default_rng(3)
LOSSES = pd.DataFrame(0.005 * COPULA.rvs(DAYS, GENERATOR), columns=["MARKET", "TIED"])
LOSSES["APART"] = 0.005 * GENERATOR.standard_t(DF, DAYS)
LOSSES["LATE"] = LOSSES.TIED.shift(fill_value=0.0)
SETTINGS = """
market = "{}"
confidences = [0.95, 0.99, 0.9999]
periods.all = {{}}
history.models = []
"""


def load(home, market, days=DAYS):
    prices = pd.concat([LOSSES[:1] * 0, LOSSES[:days]]).cumsum().rsub(0).apply(np.exp)
    prices.insert(0, "date", pd.bdate_range("1940-01-01", periods=days + 1))
    build(home, prices, SETTINGS.format(market), only=["tail_dependence", "series"])


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    load(home := tmp_path_factory.mktemp("dependence"), "MARKET")
    return frame(home, "from tail_dependence").set_index(["symbol", "confidence"])


def true_chi(confidence):
    corner = np.full(2, stats.t.ppf(1 - confidence, DF))
    return COPULA.cdf(corner, maxpts=10**6, random_state=1) / (1 - confidence)


@pytest.mark.parametrize("confidence", [0.95, 0.99])
def test_chi_on_a_t_copula_is_its_known_value(rows, confidence):
    expected = {"TIED": true_chi(confidence), "APART": 1 - confidence, "MARKET": 1.0}
    for symbol, chi in (expected | {"LATE": expected["TIED"]}).items():
        row = rows.loc[symbol, confidence]
        error = np.sqrt(chi * (1 - chi) / (DAYS * (1 - confidence)))
        assert row.chi == pytest.approx(chi, abs=3 * error)
        assert row.chi_lower < row.chi <= row.chi_upper + 1e-12 < row.chi_lower + 0.15
        assert row.lag == (symbol == "LATE")


@pytest.mark.parametrize(("confidence", "count"), [(0.95, 1000), (0.99, 200)])
def test_each_figure_is_what_it_is_said_to_be(rows, confidence, count):
    own, market, row = LOSSES.TIED, LOSSES.MARKET, rows.loc["TIED", confidence]
    worst = own[market.nlargest(count).index]
    calm = own[market.between(*market.quantile([0.25, 0.75]))]
    expected = {
        "chi": worst.index.isin(own.nlargest(count).index).mean(),
        "marginal_expected_shortfall": worst.mean(),
        "covar": worst.quantile(confidence),
        "delta_covar": worst.quantile(confidence) - calm.quantile(confidence),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-9)
    assert all(row[f"{name}_lower"] < figure for name, figure in expected.items())


def test_too_few_losses_give_no_upper_end_or_no_figure(rows):
    sure, unsure, none = (rows.loc["TIED", each] for each in (0.95, 0.99, 0.9999))
    assert sure.covar_upper > sure.covar
    assert pd.isna([sure.warning, unsure.covar_upper, none.chi, none.covar]).all()
    assert "rests on 200 losses" in unsure.warning
    assert none.status == "too_short"


def test_the_intervals_hold_their_level():
    market, own = COPULA.rvs(1_500_000, np.random.default_rng(4)).T
    worst = own[market > np.quantile(market, 0.9)]
    true = {"marginal_expected_shortfall": worst.mean(), "covar": np.quantile(worst, 0.9)}
    samples = zip(own.reshape(-1, 1500)[:100], market.reshape(-1, 1500), strict=False)
    ends = pd.DataFrame(next(intervals(*each, [0.9], np.random.default_rng(5))) for each in samples)
    for name, value in true.items():
        assert np.mean((ends[f"{name}_lower"] < value) & (ends[f"{name}_upper"] > value)) >= 0.88


def test_an_unknown_market_is_an_error_alert(tmp_path):
    load(tmp_path, "MARKT", days=30)
    (alert,) = query(tmp_path, "from alerts where severity = 'error'")
    assert (alert["kind"], "MARKT" in alert["message"]) == ("unknown_market", True)


def test_a_person_is_shown_the_money_lost():
    row = {"is_log": True, "chi": 0.5, "covar": 0.3, "covar_upper": None, "delta_covar": 0.2}
    shown = {"covar": 1 - np.exp(-0.3), "delta_covar": np.exp(-0.1) - np.exp(-0.3)}
    assert as_money_lost(row) == pytest.approx(row | shown)
