"""The diagnostic tables of real builds, against numpy and scipy on the same returns."""

import numpy as np
import pandas as pd
import pytest
from check_messages import warnings_of
from scipy import stats

from support import build, frame, query, simulated_prices
from tailhouse.analytics import fit
from tailhouse.analytics.models.registry import MODELS
from tailhouse.warehouse.catalog.builtin import builtin_catalog
from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.settings import read_settings

STATIC = [name for name, model in MODELS.items() if not model.follows_volatility]
PRICES = simulated_prices(days=1500)
LOSSES = -np.diff(np.log(PRICES.close[PRICES.symbol == "AAA"].to_numpy()))
DESCENDING = np.sort(LOSSES)[::-1]
SETTINGS = f"""
history.models = []
[periods]
all = {{}}
early = {{ end = 2016-12-31 }}
brief = {{ start = 2015-01-01, end = 2015-01-31 }}
[fits]
models = {STATIC}
threshold = "auto"
kernel = "box"
mixture = "moments"
run_length = 3
bootstrap = 39
bootstrap_symbols = ["BBB", "BBC"]
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("diagnostics")
    build(home, PRICES, SETTINGS)
    return home


def rows(home, table, where="true", period="all"):
    key = ", ".join(builtin_catalog()[table].key)
    sql = f"from {table} where symbol = 'AAA' and period = ? and {where} order by {key}"
    return frame(home, sql, period)


def test_histogram(home):
    found = rows(home, "histograms")
    counts, edges = np.histogram(-LOSSES, bins="fd")
    assert found.n.tolist() == counts.tolist()
    assert found.cumulative_n.tolist() == counts.cumsum().tolist()
    assert [*found.bin_start, found.bin_end.iloc[-1]] == pytest.approx(edges)
    assert found.density.tolist() == pytest.approx(counts / LOSSES.size / np.diff(edges))


def test_return_quantiles(home):
    found = rows(home, "return_quantiles")
    assert len(found) == 15
    assert found.period_return.tolist() == pytest.approx(np.quantile(-LOSSES, found.probability))
    normal = stats.norm.ppf(found.probability, -LOSSES.mean(), LOSSES.std(ddof=1))
    assert found.normal_return.tolist() == pytest.approx(normal)


def test_moment_convergence(home):
    found = rows(home, "moment_convergence")
    assert (len(found), found.n.max()) == (200, LOSSES.size)
    for row in found.itertuples():
        powers = np.abs(LOSSES[: row.n]) ** row.power
        assert row.max_to_sum == pytest.approx(powers.max() / powers.sum())


def test_mean_excess(home):
    found = rows(home, "mean_excess")
    assert 40 < len(found) <= 60
    for row in found.itertuples():
        excesses = DESCENDING[: row.n] - DESCENDING[row.n]
        assert (row.threshold, row.mean_excess) == pytest.approx(
            (DESCENDING[row.n], excesses.mean())
        )
        upper = excesses.mean() + stats.norm.ppf(0.975) * stats.sem(excesses)
        assert row.mean_excess_upper == pytest.approx(upper)


def test_hill_curve(home):
    found = rows(home, "hill_curve")
    expected = [1 / np.log(DESCENDING[:k] / DESCENDING[k - 1]).mean() for k in found.k]
    assert len(found) > 50 and found.tail_index.tolist() == pytest.approx(expected)


def test_tail_regressions_are_the_models(home):
    found = rows(home, "tail_regressions")
    for row in found.itertuples():
        ranks = np.arange(1, row.k + 1) / LOSSES.size
        line = stats.linregress(np.log(ranks), np.log(DESCENDING[: row.k]))
        expected = line.slope, line.intercept, line.stderr
        assert (row.slope, row.intercept, row.slope_std_error) == pytest.approx(expected)
    chosen = found[found.is_chosen][["tail_index", "k"]].iloc[0].to_dict()
    assert chosen == pytest.approx(fit("tail_regression", LOSSES).parameters)


def test_clusters_and_the_extremal_index(home):
    found = rows(home, "exceedances")
    gaps = np.diff(np.flatnonzero(found.threshold[0] + 1e-12 < LOSSES))
    assert found.cluster.tolist() == [1, *(1 + np.cumsum(gaps > 3))]
    index = rows(home, "extremal_index").iloc[0]
    intervals = 2 * (gaps - 1).sum() ** 2 / (gaps.size * ((gaps - 1) * (gaps - 2)).sum())
    assert index.extremal_index == pytest.approx(min(1, intervals))
    assert index.runs_estimate == found.cluster.max() / len(found)


def test_losses_that_come_in_threes_have_an_extremal_index_of_a_third(tmp_path):
    moves = np.repeat(np.random.default_rng(1).normal(0, 0.01, 5000), 3)
    dates = pd.bdate_range("1960-01-01", periods=moves.size)
    prices = pd.DataFrame({"date": dates, "symbol": "X", "close": np.exp(moves.cumsum())})
    settings = "periods.all = {}\nhistory.models = []\nfits.models = []\n"
    build(
        tmp_path, prices, settings + "fits.threshold = { quantile = 0.97 }", only=["extremal_index"]
    )
    assert frame(tmp_path, "from extremal_index").extremal_index[0] == pytest.approx(
        1 / 3, abs=0.08
    )


def test_an_automatic_threshold_is_stored_with_its_evidence(home):
    chosen = rows(home, "threshold_stability", "is_automatic_choice").iloc[0]
    stored = rows(home, "thresholds").iloc[0]
    assert (stored.rule, stored.threshold) == ("auto", chosen.threshold)
    assert f"with {chosen.n} losses above it" in stored.evidence
    assert rows(home, "fits", "model = 'gpd'").n[0] == chosen.n
    higher = rows(home, "threshold_stability", f"quantile > {chosen['quantile']}")
    assert not ((higher.xi_lower > chosen.xi) | (higher.xi_upper < chosen.xi)).any()


def test_no_automatic_threshold_is_a_reason_and_no_fallback(home):
    stored = rows(home, "thresholds", period="brief").iloc[0]
    gpd = rows(home, "fits", "model = 'gpd'", "brief").iloc[0]
    assert (stored.status, gpd.status, gpd.reason) == ("undefined", "undefined", stored.reason)
    assert rows(home, "fits", "model = 'normal'", "brief").status[0] == "ok"


@pytest.mark.parametrize("name", [name for name in STATIC if name != "gev"])
def test_a_build_gives_what_fit_gives(home, name):
    options = {"threshold": "auto", "kernel": "box", "mixture": "moments"}
    model = fit(name, LOSSES, power_law_threshold={"mad": 3}, **options)
    found = rows(home, "risk_estimates", f"model = '{name}' and confidence = 0.99").iloc[0]
    expected = model.value_at_risk(0.99), model.expected_shortfall(0.99)
    assert (found.value_at_risk, found.expected_shortfall) == pytest.approx(expected)


def test_block_sensitivity_holds_the_gev_of_the_blocks_in_use(mixed_home):
    found = frame(
        mixed_home,
        """
        select sensitivity.value_at_risk as side_by_side, risk.value_at_risk as fitted
        from block_sensitivity as sensitivity
        inner join (select distinct symbol, frequency, period, tail, block_length from block_maxima)
            using (symbol, frequency, period, tail, block_length)
        inner join risk_estimates as risk using (symbol, frequency, period, tail, confidence)
        where model = 'gev' and risk.value_at_risk is not null
        """,
    )
    assert len(found) > 50 and found.side_by_side.tolist() == pytest.approx(found.fitted.tolist())


def test_return_levels_are_exceeded_once_in_their_years(home):
    model, found = (
        fit("gpd", LOSSES, threshold="auto"),
        rows(home, "return_levels", "model = 'gpd'"),
    )
    weekdays_a_year = 365.25 * 5 / 7
    waits = 1 / (1 - model.cdf(found.return_level.to_numpy())) / weekdays_a_year
    assert waits == pytest.approx([1, 2, 5, 10, 20, 50, 100], rel=0.002)
    assert (found.return_level_lower < found.return_level).all()
    assert (found.return_level < found.return_level_upper).all()
    assert found.warning.notna().tolist() == (found.years > 5).tolist()


def test_return_levels_say_what_they_count_and_give_the_level_of_cluster_peaks(home):
    counts = query(home, "select distinct model, counts from return_levels order by model")
    assert [tuple(row.values()) for row in counts] == [("gev", "blocks"), ("gpd", "exceedances")]
    assert rows(home, "return_levels", "model = 'gev'").declustered_level.isna().all()

    exceedances, found = rows(home, "exceedances"), rows(home, "return_levels", "model = 'gpd'")
    peaks, threshold = exceedances.groupby("cluster").excess.max(), exceedances.threshold[0]
    xi, _, scale = stats.genpareto.fit(100 * peaks, floc=0)
    a_year = len(peaks) / LOSSES.size * 365.25 * 5 / 7
    expected = stats.genpareto.isf(1 / (found.years * a_year), xi, threshold, scale / 100)
    assert found.declustered_level.tolist() == pytest.approx(expected, rel=1e-3)

    dated = pd.Series(LOSSES, PRICES.date[PRICES.symbol == "AAA"][1:])
    in_python = fit("gpd", dated, threshold="auto", run_length=3).return_levels()
    for end in ("", "_lower", "_upper"):
        expected = pytest.approx(in_python[f"return_level{end}"].tolist(), rel=1e-6)
        assert found[f"declustered_level{end}"].tolist() == expected
    assert found.declustered_warning.notna().tolist() == (found.years > 5).tolist()


def test_too_few_clusters_leave_the_other_return_level(tmp_path):
    settings = "history.models = []\nperiods.all = {}\n[fits]\nmodels = ['gpd']\nrun_length = 500"
    build(tmp_path, simulated_prices(["AAA"], days=300), settings)
    found = rows(tmp_path, "return_levels")
    assert found.return_level.notna().all() and found.declustered_level.isna().all()
    assert found.declustered_reason.str.endswith("run_length of 500 there are 1.").all()


def test_holdout_counts_the_later_breaches(home):
    assert rows(home, "holdout_backtests").empty
    found = rows(home, "holdout_backtests", "status = 'ok'", "early")
    later = LOSSES[rows(home, "sample_statistics", period="early").n[0] :]
    assert set(found.model) == set(STATIC)
    for row in found.itertuples():
        assert (row.n, row.breaches) == (later.size, (later > row.value_at_risk).sum())
        count = stats.binom(row.n, 1 - row.confidence)
        smaller = min(count.cdf(row.breaches), count.sf(row.breaches - 1))
        assert row.p_value == pytest.approx(min(1, 2 * smaller))


def test_qq_points_and_densities_are_the_fits(home):
    model = fit("student_t", LOSSES)
    peer = stats.t(model.df, model.location, model.scale)
    points = rows(home, "qq_points", "model = 'student_t'")
    assert points.loss.tolist() == pytest.approx(DESCENDING[points["rank"] - 1])
    assert points.model_loss.tolist() == pytest.approx(peer.isf((points["rank"] - 0.5) / 1499))
    curve = rows(home, "densities", "model = 'student_t'")
    assert curve.density.tolist() == pytest.approx(peer.pdf(curve.loss))
    assert curve.survival.tolist() == pytest.approx(peer.sf(curve.loss))


@pytest.mark.parametrize("name", ["gpd", "gev", "hill", "power_law"])
def test_a_tail_models_density_integrates_to_its_survival(home, name):
    curve = rows(home, "densities", f"model = '{name}'")
    fall = curve.survival.iloc[0] - curve.survival.iloc[-1]
    assert np.trapezoid(curve.density, curve.loss) == pytest.approx(fall, rel=0.02)


def test_only_the_named_symbols_are_bootstrapped(home):
    found = frame(home, "from model_comparison where period = 'all' and confidence = 0.99")
    plain, resampled = (found[found.symbol == each].set_index("model") for each in ("AAA", "BBB"))
    profiled = dict.fromkeys(["gpd", "gev"], "profile_likelihood")
    assert plain.interval_method.dropna().to_dict() == profiled
    assert resampled.interval_method.to_dict() == dict.fromkeys(STATIC, "bootstrap") | profiled
    assert (resampled.value_at_risk_lower < resampled.value_at_risk_upper).all()
    assert plain.bootstrap_p_value.isna().all()
    assert set(resampled.bootstrap_p_value.dropna().index) == set(STATIC) - {"historical", "kernel"}
    assert resampled.bootstrap_p_value["normal"] == 1 / 40


def test_a_bootstrap_symbol_that_is_no_series_is_reported(home, mixed_home):
    assert warnings_of(home, "fits") == ["fits.bootstrap_symbols: there is no series 'BBC'."]
    assert warnings_of(mixed_home, "fits") == []


def test_aic_is_compared_only_on_the_same_data(mixed_home):
    sql = """
        from model_comparison
        where symbol = 'AAA' and period = 'all' and frequency = 'daily' and tail = 'loss'
            and confidence = 0.99
    """
    deltas = frame(mixed_home, sql).set_index("model").delta_aic.dropna()
    rivals = {"normal", "student_t", "skew_t", "normal_mixture", "jump_diffusion", "spliced"}
    assert set(deltas.index) == rivals and deltas.min() == 0 and deltas.idxmax() == "normal"


def test_every_sample_has_a_row_for_every_model(mixed_home):
    key = ", ".join(builtin_catalog()["fits"].key)
    sql = f"from samples cross join models anti join fits using ({key})"
    assert query(mixed_home, sql) == []


@pytest.mark.parametrize(
    ("table", "most"),
    {
        "histograms": 200,
        "moment_convergence": 200,
        "mean_excess": 60,
        "hill_curve": 150,
        "qq_points": 60,
        "densities": 81,
    }.items(),
)
def test_rows_are_bounded_for_each_sample(home, table, most):
    key = [name for name in builtin_catalog()[table].key if name in builtin_catalog()["fits"].key]
    sizes = frame(home, f"select count(*) as n from {table} group by {', '.join(key)}")
    assert 0 < sizes.n.max() <= most


def test_a_rebuild_repeats_every_draw(home, tmp_path):
    build(tmp_path, PRICES[PRICES.symbol == "BBB"], SETTINGS)
    for table in builtin_catalog().values():
        if table.layer in ("fits", "diagnostics") and table.is_by_symbol:
            sql = f"from {table.name} where symbol = 'BBB' order by {', '.join(table.key)}"
            assert query(tmp_path, sql) == query(home, sql), table.name


def test_the_default_periods_are_those_that_a_series_covers(tmp_path):
    dates = pd.date_range("1970-01-31", "2020-12-31", freq="ME")
    closes = np.exp(np.random.default_rng(1).normal(0, 0.04, dates.size).cumsum())
    long = pd.DataFrame({"date": dates, "symbol": "LONG", "close": closes})
    prices = pd.concat([long, long[-300:].assign(symbol="SHORTER")])
    build(tmp_path, prices, 'history.models = []\nfits.models = ["normal"]', only=["fits"])
    found = frame(tmp_path, "from fits").set_index(["symbol", "period"]).n
    assert found["LONG"].to_dict() == {"all": 611} | {f"{n}y": 12 * n for n in (1, 5, 20, 40, 50)}
    assert set(found["SHORTER"].index) == {"all", "1y", "5y", "20y"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("threshold = 0.02", 'fits.threshold: should be "auto" or a table'),
        ("threshold = { quantile = 90 }", "fits.threshold.quantile: 90 is not between"),
        ("power_law_threshold = { mads = 3 }", "fits.power_law_threshold: unknown setting 'mads'"),
        ("hill_range = [300, 200]", "fits.hill_range: give two ranks"),
        ("bootstrap = 10", "fits.bootstrap: 10 resamples are too few"),
        ('kernel = "gauss"', "fits.kernel: 'gauss' is not a choice"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, line, message):
    path = tmp_path / "tailhouse.toml"
    path.write_text(f"[fits]\n{line}\n")
    with pytest.raises(TailhouseError, match=message):
        read_settings(path)
