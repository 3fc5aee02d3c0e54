"""Return levels, clusters, blocks and covariates, against scipy and Coles' textbook data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from support import reference_file
from tailhouse.analytics import FitError, UndefinedRiskError, fit
from tailhouse.analytics.extremes.clusters import cluster_peaks
from tailhouse.report import plot

# A doubt that no test expects is a fault.
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

GENERATOR = np.random.default_rng(5)
DAYS = pd.bdate_range("1990-01-01", "2019-12-31")
DAILY = pd.Series(0.01 * GENERATOR.standard_t(4, DAYS.size), DAYS)
NOISE = pd.Series(GENERATOR.normal(size=DAYS.size), DAYS, name="noise")
YEARS = pd.Index(range(1941, 2021), name="year")
FRAME = pd.DataFrame({"year": YEARS, "soi": GENERATOR.normal(size=80)}, YEARS)
MAXIMA = 0.01 * FRAME.year + np.exp(0.3 * FRAME.soi) * GENERATOR.gumbel(size=80)
AT = {"year": 2000, "soi": 0.5}
ENDS = ["return_level_lower", "return_level_upper"]


def close(expected):
    return pytest.approx(expected, rel=1e-3)


def annual(**arguments):
    return fit("gev", MAXIMA, block_size=1, **arguments)


@pytest.fixture(scope="module")
def trend():
    return annual(location=FRAME[["year"]], scale=FRAME[["soi"]])


# The next three tests' estimates and log-likelihoods are scipy's.
@pytest.mark.parametrize(
    ("columns", "expected", "log_likelihood"),
    [
        ([], [1.482342, 0.141272, -0.217428], 43.5666),
        (["t"], [1.380190, 0.002032, 0.124326, -0.125308], 49.9128),
        (["t", "SOI"], [1.382214, 0.002114, 0.054518, 0.120733, -0.149989], 53.8987),
    ],
)
def test_fremantles_sea_levels(columns, expected, log_likelihood):
    sea = pd.read_csv(reference_file("fremantle.csv")).assign(t=lambda rows: rows.Year - 1896)
    model = fit("gev", sea.SeaLevel, block_size=1, location=sea[columns] if columns else None)
    names = ["location", *(f"location_{name}" for name in columns), "scale", "xi"]
    assert [model.parameters[name] for name in names] == close(expected)
    assert model.log_likelihood == close(log_likelihood)
    if columns:
        assert model.likelihood_ratio_test()[:2] == close(
            (2 * (log_likelihood - 43.5666), len(columns))
        )


def test_daily_rainfall():
    rain = pd.read_csv(reference_file("rain.csv"), index_col=0, parse_dates=True).Rainfall
    model = fit("gpd", rain, threshold=30)
    assert (model.n, model.scale, model.xi) == close((152, 7.440269, 0.184499))
    assert (model.return_level(years=100), model.log_likelihood) == close((106.34, -485.0937))
    model = fit("gpd", rain, threshold=30, scale={"t": np.arange(1, 17532) / 17531})
    found = [model.parameters[name] for name in ("log_scale", "log_scale_t", "xi")]
    assert [*found, model.log_likelihood] == close([1.804411, 0.343294, 0.197766, -484.6016])


def test_the_sp500s_cluster_peaks():
    prices = pd.read_csv(reference_file("sp500_daily.csv"), index_col=0, parse_dates=True).close
    losses = -np.log(prices["1990":"2022"]).diff().dropna()
    peaks = fit("gpd", losses, threshold=0.025, run_length=5)
    assert (peaks.n, peaks.scale, peaks.xi) == close((111, 0.007382, 0.321261))
    assert [peaks.return_level(1), peaks.return_level(10)] == close([0.035953, 0.073120])
    assert peaks.log_likelihood == close(398.207)


@settings(deadline=None, derandomize=True, max_examples=60)
@given(st.lists(st.integers(0, 4), max_size=60), st.integers(1, 4))
def test_cluster_peaks_are_those_of_a_walk_through_the_losses(start, run_length):
    losses, peaks, quiet = np.array(start + [0, 0, 0, 0, 3] * 10, float), [], run_length
    for index, loss in enumerate(losses):
        if loss > 2 and quiet >= run_length:
            peaks.append(index)
        elif loss > 2 and loss > losses[peaks[-1]]:
            peaks[-1] = index
        quiet = 0 if loss > 2 else quiet + 1
    assert cluster_peaks(losses, 2.0, run_length).tolist() == peaks


@settings(deadline=None, derandomize=True, max_examples=25)
@given(st.floats(1.1, 1e4), st.floats(-6, 6), st.floats(-6, 6))
def test_periods_invert_levels_whatever_the_units(trend, years, loss_power, covariate_power):
    unit, stretch = 10**loss_power, 10**covariate_power
    moved = (FRAME - 7) * stretch
    model = fit("gev", unit * MAXIMA, block_size=1, location=moved.year, scale=moved.soi)
    at = {name: (value - 7) * stretch for name, value in AT.items()}
    level = model.return_level(years, at=at)
    assert level / unit == pytest.approx(trend.return_level(years, at=AT), rel=1e-5)
    assert model.return_period(level, at=at) == pytest.approx(years)


def test_a_gpd_counts_every_exceedance_or_each_cluster_once():
    # Each loss comes twice, which doubles the exceedances and leaves the clusters.
    once = np.ravel([DAILY, 0 * DAILY, 0 * DAILY], order="F")
    twice = np.ravel([DAILY, DAILY, 0 * DAILY], order="F")
    single = fit("gpd", once, threshold=0.02, losses_per_year=750)
    every = fit("gpd", twice, threshold=0.02, losses_per_year=750)
    peaks = fit("gpd", twice, threshold=0.02, losses_per_year=750, run_length=1)
    assert single.return_level(10) == pytest.approx(single.value_at_risk(1 - 1 / 7500))
    assert [every.return_level(5), peaks.return_level(10)] == close([single.return_level(10)] * 2)
    assert [every.return_period(0.06), peaks.return_period(0.06) / 2] == close(
        [single.return_period(0.06) / 2] * 2
    )
    assert [each.return_levels(5).counts[5] for each in (every, peaks)] == [
        "exceedances",
        "clusters",
    ]
    ends = single.summary(1 - 1 / 7500, resamples=0).risk.iloc[0, 1:3].tolist()
    assert peaks.return_levels(10).loc[10, ENDS].tolist() == close(ends)
    assert peaks.summary(resamples=39).tests.bootstrap_p_value.min() > 0.05


@pytest.mark.parametrize(
    ("block", "rule", "a_year"),
    [("year", "YE", 1), ("quarter", "QE", 4), ("month", "ME", 12), ("week", "W", 365.25 / 7)],
)
def test_calendar_blocks_are_pandas_and_their_levels_scipys(block, rule, a_year):
    maxima = DAILY.resample(rule).max()[: -1 if block == "week" else None]  # two days are too few
    model = fit("gev", DAILY[::-1], block=block)
    assert model.maxima.tolist() == maxima.tolist()
    expected = stats.genextreme.isf(1 / (20 * a_year), -model.xi, model.location, model.scale)
    assert model.return_level(20) == pytest.approx(expected)
    assert model.return_period(expected) == pytest.approx(20)
    assert fit("gev", maxima, block_size=1).return_level(20) == close(expected)


def test_months_out_of_season_are_no_blocks():
    summers = DAILY[DAILY.index.month.isin([6, 7, 8])]
    model = fit("gev", summers, block="month")
    assert model.return_level(50) == pytest.approx(model.block_quantile(1 - 1 / 150), rel=0.01)


def test_annual_maxima_are_one_a_year_though_years_are_missing():
    maxima = MAXIMA.drop(range(1950, 1960))
    expected = fit("gev", maxima, block_size=1).block_quantile(0.99)
    dated = maxima.set_axis(pd.to_datetime(maxima.index.astype(str)))
    for each in (maxima, dated):
        assert fit("gev", each, block_size=1).return_level(100) == pytest.approx(expected)
    with pytest.warns(UserWarning, match="taken as annual"):
        assert fit("gev", list(maxima), block_size=1).return_level(100) == pytest.approx(expected)


def test_annual_maxima_get_a_message_that_names_the_block_size():
    with pytest.raises(FitError, match=r"there are 16.*`block_size=1`"):
        fit("gev", MAXIMA)
    with pytest.warns(UserWarning, match="`block_size=1`"):
        fit("gev", pd.Series(DAILY.to_numpy()[:120], range(1900, 2020)))


def test_a_long_gap_in_the_dates_is_named():
    model = fit("gpd", pd.concat([DAILY[:"1999"], DAILY["2010":]]))
    with pytest.warns(UserWarning, match="between 1999-12-31 and 2010-01-01"):
        model.return_level(10)


def test_a_level_that_does_not_exist_has_a_reason():
    levels = annual().return_levels()
    assert levels.status.tolist() == ["undefined"] + ["ok"] * 6
    assert levels.warning.notna().tolist() == [False] * 6 + [True]
    peaks = fit("gpd", DAILY, threshold=0.05)
    bounded = fit("gpd", np.random.default_rng(1).beta(1, 3, 500), losses_per_year=50)
    for call, reason in [
        (lambda: annual().return_level(1), "longer than a block"),
        (lambda: peaks.return_level(0.1), "threshold is passed once in"),
        (lambda: peaks.return_period(0.04), "begins at 0.05"),
        (lambda: peaks.return_level(1e20), "So long"),
        (lambda: bounded.return_period(9), "ends below"),
    ]:
        with pytest.raises(UndefinedRiskError, match=reason):
            call()


def gev_log_likelihood(location, slope, log_scale, scale_slope, xi):
    """scipy's, for the fixture `trend`, with the covariates measured from AT."""
    year, soi = (FRAME[name].to_numpy() - AT[name] for name in AT)
    scale = np.exp(log_scale + scale_slope * soi)
    return stats.genextreme.logpdf(MAXIMA.values, -xi, location + slope * year, scale).sum()


def centred(trend):
    location, slope, log_scale, scale_slope, xi, _ = trend.parameters.values()
    return np.array([location + 2000 * slope, slope, log_scale + scale_slope / 2, scale_slope, xi])


def test_a_covariate_fit_is_at_the_maximum_of_scipys_likelihood_with_its_curvature(trend):
    names = ["location", "location_year", "log_scale", "log_scale_soi", "xi", "block_size"]
    assert list(trend.parameters) == names
    best, steps = centred(trend), np.diag([1e-3, 1e-5, 1e-3, 1e-3, 1e-3])
    assert gev_log_likelihood(*best) == pytest.approx(trend.log_likelihood)
    assert trend.information_criteria["aic"] == pytest.approx(10 - 2 * trend.log_likelihood)

    def difference(point, step):
        return gev_log_likelihood(*point + step) - gev_log_likelihood(*point - step)

    assert [difference(best, step) for step in steps] == pytest.approx([0] * 5, abs=1e-5)
    hessian = [[difference(best + a, b) - difference(best - a, b) for a in steps] for b in steps]
    covariance = 4 * steps @ np.linalg.inv(-np.array(hessian)) @ steps
    uncentre = np.eye(5) - np.diag([2000, 0, 0.5, 0], 1)
    errors = np.sqrt(np.diag(uncentre @ covariance @ uncentre.T))
    assert trend.summary().parameters.std_error[:5].tolist() == close(errors)


def test_an_interval_ends_where_scipys_profile_likelihood_has_dropped(trend):
    row, best = trend.return_levels(50, at=AT).iloc[0], centred(trend)
    assert row.return_level == close(
        stats.genextreme.isf(1 / 50, -best[4], best[0], np.exp(best[2]))
    )

    def deviance(others, level):
        location = level - stats.genextreme.isf(1 / 50, -others[3], 0, np.exp(others[1]))
        return min(2 * (trend.log_likelihood - gev_log_likelihood(location, *others)), 1e6)

    for level in row[ENDS]:
        found = optimize.minimize(deviance, best[1:], (level,), "Nelder-Mead", tol=1e-3)
        assert found.fun == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.01)


@pytest.mark.parametrize("run_length", [None, 5])
def test_a_covariate_without_effect_leaves_the_gpd_and_its_intervals(run_length):
    # The same losses under each sign of the covariate, with a quiet spell between.
    losses = np.tile(np.append(DAILY, [0] * 5), 2)
    arguments = {"threshold": 0.025, "run_length": run_length, "losses_per_year": 250}
    plain = fit("gpd", losses, **arguments).return_levels([0.3, 100])
    model = fit("gpd", losses, scale={"sign": np.repeat([-1, 1], losses.size // 2)}, **arguments)
    found = model.return_levels([0.3, 100], at={"sign": 0})
    assert found.iloc[:, :3].to_numpy() == pytest.approx(plain.iloc[:, :3].to_numpy(), rel=3e-3)
    assert found.counts.tolist() == plain.counts.tolist()
    assert model.likelihood_ratio_test().p_value > 0.99


def test_the_likelihood_ratio_of_nested_fits(trend):
    for simpler, added in [(annual(), 2), (annual(location=FRAME.year), 1)]:
        statistic = 2 * (trend.log_likelihood - simpler.log_likelihood)
        expected = statistic, added, stats.chi2.sf(statistic, added)
        assert trend.likelihood_ratio_test(simpler) == pytest.approx(expected)
    p_value = trend.summary().tests.textbook_p_value["likelihood_ratio"]
    assert p_value == trend.likelihood_ratio_test(annual()).p_value
    for other, message in [
        (trend, "only some"),
        (annual(location=FRAME.soi), "only some"),
        (fit("gev", MAXIMA[1:], block_size=1), "same extremes"),
        (fit("normal", MAXIMA), "same extremes"),
    ]:
        with pytest.raises(ValueError, match=message):
            trend.likelihood_ratio_test(other)


def test_covariates_follow_their_losses_into_date_order_and_blocks():
    days = DAILY.groupby(DAYS.year).idxmax()
    expected = fit("gev", DAILY[days], block_size=1, location=NOISE[days]).log_likelihood
    shuffled = DAILY.sample(frac=1, random_state=1)
    longer = pd.concat([NOISE, pd.Series({pd.Timestamp("2030"): np.nan})])
    for losses, covariate in [
        (shuffled, longer),
        (shuffled, NOISE[shuffled.index].to_numpy()),
        (DAILY, NOISE.set_axis(DAYS.astype(str))),
        (shuffled.rename_axis("date").reset_index(), NOISE[shuffled.index].reset_index(drop=True)),
    ]:
        model = fit("gev", losses, block="year", location=covariate)
        assert model.log_likelihood == pytest.approx(expected)


def test_no_figure_is_given_that_would_be_silently_wrong(trend):
    for model in trend, fit("gpd", DAILY, run_length=5), fit("gpd", DAILY, scale=NOISE > 0):
        for figure in model.value_at_risk, model.expected_shortfall:
            with pytest.raises(UndefinedRiskError, match="return_level"):
                figure(0.99)
        assert model.summary(resamples=0).risk.status.eq("undefined").all()
    with pytest.warns(UserWarning, match="year = 104 lies outside the fitted 1941 to 2020"):
        trend.return_level(10, at={"year": 104, "soi": 0})
    with pytest.warns(UserWarning, match="keeps one rate"):
        fit("gpd", DAILY * np.exp(NOISE / 2), scale=NOISE)


def test_levels_at_several_covariates_also_after_pickling(trend):
    levels = pickle.loads(pickle.dumps(trend)).return_levels([10, 50], at=FRAME.tail(2))
    assert levels.index.names == ["year", "soi", "years"]
    assert levels.return_level.tolist() == [
        trend.return_level(years, at=FRAME.loc[year]) for year in (2019, 2020) for years in (10, 50)
    ]


@pytest.mark.parametrize(
    ("location", "message"),
    [
        (FRAME.assign(soi=FRAME.soi.drop(1950)), r"location\['soi'\] is missing at 1950"),
        (FRAME.assign(soi=np.inf), r"location\['soi'\] is infinite at 1941"),
        (FRAME.assign(one=1), r"location\['one'\] is constant: it is 1"),
        (FRAME.assign(t=FRAME.year - 1940), r"location\['t'\] is a linear function of 'year'"),
        (FRAME.reset_index(drop=True), r"location\['year'\] is on another index.*no row for 1941"),
        (FRAME.reindex(range(1900, 2021)), "another index.*121 rows"),
        (pd.concat([FRAME, FRAME]), "another index.*1941 more than once"),
        (np.arange(79), "79 values, and there are 80 losses"),
        (FRAME.assign(site="a"), r"location\['site'\] must be .* numbers"),
        (FRAME[["soi", "soi"]], "two columns named 'soi'"),
        (FRAME[[]], "no columns"),
        (1.5, "a covariate's value for each loss"),
    ],
)
def test_a_bad_covariate_is_named_with_the_cause(location, message):
    with pytest.raises(ValueError, match=message):
        annual(location=location)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: fit("gpd", DAILY, location=NOISE), "`location` is for gev, not gpd"),
        (lambda _: fit("normal", DAILY, scale=NOISE), "`scale` is for gev and gpd"),
        (lambda _: fit("gev", DAILY, run_length=5), "`run_length` is for gpd"),
        (lambda _: fit("gpd", DAILY, run_length=0), "whole number from 1"),
        (lambda _: fit("gpd", DAILY, run_length=900), "needs 10 clusters"),
        (lambda _: fit("gpd", DAILY, threshold=9, run_length=5), "there are 0"),
        (lambda _: fit("gpd", DAILY, scale=DAILY > 0), "is constant"),
        (lambda _: fit("gpd", DAILY, losses_per_year=0), "above 0"),
        (lambda _: fit("gev", DAILY, block="decade"), "'year' or 'quarter'"),
        (lambda _: fit("gev", DAILY, block="year", block_size=5), "not both"),
        (lambda _: fit("gev", DAILY.values, block="year"), "a date for every loss"),
        (lambda _: fit("gev", DAILY[:"1999"], block="year"), "there are 10"),
        (lambda _: fit("gev", MAXIMA, location=FRAME), "block_size=1"),
        (lambda _: fit("gev", MAXIMA[:20], block_size=1, location=FRAME[:20]), "needs 25"),
        (lambda _: annual(location=MAXIMA), "exactly"),
        (lambda _: annual(location={"x": FRAME.soi}, scale={"x": YEARS}), "rename one"),
        (lambda _: fit("gpd", DAILY.values).return_level(10), "losses_per_year"),
        (lambda _: fit("normal", DAILY).return_level(10), "Only a gev or gpd"),
        (lambda _: annual().return_level(-1), "above 0"),
        (lambda _: annual().return_level([10, 20]), "`return_levels` takes a list"),
        (lambda _: annual().return_period(np.nan), "finite"),
        (lambda _: annual().return_level(10, at=AT), "has none"),
        (lambda _: annual().likelihood_ratio_test(), "no covariates"),
        (lambda trend: trend.return_level(10), "at={'year': ..., 'soi': ...}"),
        (lambda trend: trend.return_period(25), "at which values"),
        (lambda trend: trend.return_levels(at={"year": 2000}), "no value of 'soi'"),
        (lambda trend: trend.return_levels(at=AT | {"x": 1}), "no covariate 'x'"),
        (lambda trend: trend.return_levels(at=AT | {"soi": None}), "missing"),
        (lambda trend: trend.return_level(10, at=FRAME), "one value of each"),
        (lambda trend: plot(trend, "qq", at=AT), "`at` is for"),
        (lambda _: plot(fit("normal", DAILY), "return_levels"), "for gev and gpd"),
    ],
)
def test_a_wrong_call_says_what_was_expected(trend, call, message):
    with pytest.raises(ValueError, match=message):
        call(trend)


def traces(figure):
    """By name; a line comes after its band, and replaces it."""
    return {each.name: each for each in figure.data}


def test_the_return_level_plot_has_the_curve_its_band_and_the_observed_extremes():
    model = fit("gev", DAILY, block="year")
    figure = plot(model, "return_levels")
    curve, points = traces(figure)["gev"], traces(figure)["Block maxima"]
    assert list(points.y) == sorted(DAILY.resample("YE").max())
    assert list(points.x) == pytest.approx(31 / np.arange(30, 0, -1))
    assert list(curve.y) == pytest.approx([model.return_level(years) for years in curve.x])
    assert max(figure.data[0].y) == pytest.approx(model.return_levels(100).iloc[0, 2])


def test_the_plots_of_a_fit_with_covariates(trend):
    location, slope, log_scale, scale_slope, xi, _ = trend.parameters.values()
    own = stats.genextreme(
        -xi, location + slope * FRAME.year, np.exp(log_scale + scale_slope * FRAME.soi)
    )
    drawn, chances = traces(plot(trend)), np.sort(own.cdf(MAXIMA))
    assert list(drawn["Residuals"].y) == pytest.approx(stats.gumbel_r.ppf(chances))
    assert list(drawn["Residuals"].x) == pytest.approx(stats.gumbel_r.ppf(np.arange(0.5, 80) / 80))
    assert list(drawn["100-year level"].y) == pytest.approx(own.isf(0.01))
    moved = traces(plot(trend, "return_levels", at=AT))["Block maxima"].y
    assert [trend.return_period(loss, at=AT) for loss in moved] == pytest.approx(1 / (1 - chances))

    model = fit("gpd", DAILY, threshold=0.02, scale=NOISE)
    scale = np.exp(model.parameters["log_scale"] + model.parameters["log_scale_noise"] * NOISE)
    residuals = -stats.genpareto.logsf(DAILY, model.xi, 0.02, scale)[DAILY > 0.02]
    assert list(traces(plot(model, "qq"))["Residuals"].y) == pytest.approx(sorted(residuals))
