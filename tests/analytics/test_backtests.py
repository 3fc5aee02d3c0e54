"""Each backtest against published figures, plain formulas and simulations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

from tailhouse.analytics.backtests.faults import Evidence
from tailhouse.analytics.backtests.forecast_grid import ForecastGrid
from tailhouse.analytics.backtests.suite import run_backtests
from tailhouse.analytics.backtests.tracks import Counts, ForecastSeries, Tracks
from tailhouse.analytics.backtests.verdict import judge
from tailhouse.analytics.models.student_t import StudentT

LAW = StudentT(location=0.0, scale=1.0, df=5.0)


def track(losses, confidence, scale=1.0, law=LAW):
    scale = np.broadcast_to(scale, losses.shape)
    figures = scale * law.quantile(confidence), scale * law.tail_mean(confidence)
    return ForecastSeries(
        confidence, losses, *figures, np.clip(law.cdf(losses / scale), 1e-12, 1 - 1e-12)
    )


def run(*tracks):
    together = Tracks.of(tracks)
    return run_backtests(Counts.of(together), together)


def with_breaches(breaches, days, confidence):
    losses = np.zeros(days)
    losses[np.linspace(0, days - 1, breaches).astype(int)] = np.linspace(7, 9, breaches)
    return track(losses, confidence)


@pytest.mark.parametrize(
    "breaches, days, confidence, published",
    [(57, 1043, 0.95, 0.46147), (17, 1043, 0.99, 3.5118), (0, 255, 0.99, 5.1257)],
)
def test_kupiec_matches_published_statistics(breaches, days, confidence, published):
    found = run(with_breaches(breaches, days, confidence))["kupiec"]
    assert found.statistic[0] == pytest.approx(published, abs=10.0 ** -len(str(published)[2:]))


def test_kupiec_accepts_5_to_16_breaches_in_1000_days_at_99_percent():
    found = run(*(with_breaches(breaches, 1000, 0.99) for breaches in range(30)))["kupiec"]
    assert np.flatnonzero(found.p_value > 0.05).tolist() == list(range(5, 17))


class TestAgainstPlainFormulas:
    """On a clustered history with breaches at both ends, run between two others."""

    generator = np.random.default_rng(2)
    losses = generator.standard_t(5, 800) * np.repeat(generator.uniform(0.5, 2, 40), 20)
    losses[[0, 2, -2, -1]] = 5.0
    own = track(losses, 0.95, generator.uniform(0.9, 1.3, 800))
    hits, p = losses > own.value_at_risk, 0.05

    def result(self, test):
        other = track(self.losses[:300] * 1.2, 0.95)
        found = run(other, self.own, other)[test]
        return found.statistic[1], found.p_value[1]

    def test_binomial(self):
        exact = stats.binomtest(self.hits.sum(), 800, self.p, alternative="greater").pvalue
        assert self.result("binomial")[1] == pytest.approx(2 * exact)

    def test_christoffersen_is_the_g_test_of_the_transitions(self):
        table = stats.contingency.crosstab(self.hits[:-1], self.hits[1:]).count
        g = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")
        assert self.result("independence") == pytest.approx((g.statistic, g.pvalue))
        both = g.statistic + self.result("kupiec")[0]
        assert self.result("conditional_coverage") == pytest.approx((both, stats.chi2.sf(both, 2)))

    def test_waits_are_geometric_likelihood_ratios(self):
        waits = np.diff(np.flatnonzero(self.hits), prepend=-1)
        ratios = 2 * (stats.geom.logpmf(waits, 1 / waits) - stats.geom.logpmf(waits, self.p))
        assert self.result("time_until_first_failure")[0] == pytest.approx(ratios[0])
        assert self.result("time_between_failures")[0] == pytest.approx(ratios.sum())

    def test_dynamic_quantile_is_the_regression(self):
        hit = self.hits - self.p
        lags = [hit[4 - lag : -lag] for lag in range(1, 5)]
        design = np.column_stack([np.ones(796), *lags, self.own.value_at_risk[4:]])
        explained = design @ np.linalg.lstsq(design, hit[4:])[0]
        statistic = explained @ explained / (self.p * (1 - self.p))
        assert self.result("dynamic_quantile") == pytest.approx(
            (statistic, stats.chi2.sf(statistic, 6))
        )

    def test_acerbi_szekely(self):
        ratios = (self.losses / self.own.expected_shortfall)[self.hits]
        assert self.result("acerbi_szekely_z1")[0] == pytest.approx(1 - ratios.mean())
        assert self.result("acerbi_szekely_z2")[0] == pytest.approx(1 - ratios.sum() / 40)

    def test_mcneil_frey_is_near_its_bootstrap(self):
        own = self.own
        residuals = ((own.loss - own.expected_shortfall) / own.value_at_risk)[self.hits]
        t = stats.ttest_1samp(residuals, 0).statistic
        draws = np.random.default_rng(0).choice(residuals, (20_000, residuals.size))
        bootstrap = np.mean(stats.ttest_1samp(draws, residuals.mean(), axis=1).statistic >= t)
        assert self.result("mcneil_frey")[0] == pytest.approx(t)
        assert self.result("mcneil_frey")[1] == pytest.approx(bootstrap, abs=0.01)

    def test_du_escanciano(self):
        h = np.maximum(self.own.pit - 0.95, 0) / self.p - self.p / 2
        z = np.sqrt(800) * h.mean() / np.sqrt(self.p * (1 / 3 - self.p / 4))
        rho = np.array([np.mean(h[j:] * h[:-j]) for j in range(1, 6)]) / np.mean(h * h)
        assert self.result("du_escanciano")[0] == pytest.approx(z)
        assert self.result("du_escanciano_conditional")[0] == pytest.approx(800 * rho @ rho)

    def test_berkowitz_is_the_censored_likelihood_ratio(self):
        z, cutoff = stats.norm.ppf(self.own.pit), stats.norm.ppf(0.95)

        def cost(point):
            law = stats.norm(point[0], np.exp(point[1]))
            return -law.logpdf(z[z > cutoff]).sum() - np.sum(z <= cutoff) * law.logcdf(cutoff)

        ratio = 2 * (cost([0, 0]) - optimize.minimize(cost, [0, 0]).fun)
        assert self.result("berkowitz")[0] == pytest.approx(ratio, rel=1e-6)


@settings(max_examples=40)
@given(
    seed=st.integers(0, 1000),
    beyond=st.sampled_from([1, 2, 30, 1000]),
    censored=st.sampled_from([1, 250, 20_000]),
    confidence=st.sampled_from([0.5, 0.975, 0.9999]),
    depth=st.sampled_from([1e-4, 0.3, 2.0]),
)
def test_berkowitz_finds_the_top_of_the_likelihood(seed, beyond, censored, confidence, depth):
    """Against scipy's searches: over the cutoff's place in the normal, and over its precision."""
    cutoff, n = special.ndtri(confidence), beyond + censored
    pit = special.ndtr(cutoff + depth * np.random.default_rng(seed).uniform(0.01, 1, beyond))
    excess = special.ndtri(pit) - cutoff

    def cost(log_precision, place):
        densities = log_precision - 0.5 * (np.exp(log_precision) * excess + place) ** 2
        return -densities.sum() - censored * special.log_ndtr(place)

    def least(function, bound, *args):
        found = optimize.minimize_scalar(
            function, bounds=(-bound, bound), args=args, options={"xatol": 1e-9}
        )
        return found.fun

    ratio = 2 * (cost(0.0, cutoff) - least(lambda place: least(cost, 30, place), 8))
    track = ForecastSeries(confidence, *np.ones((3, n)), np.append(pit, np.full(censored, 0.1)))
    assert run(track)["berkowitz"].statistic[0] == pytest.approx(ratio, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("days", [0, 1, 2, 5, 250, 100_000])
@pytest.mark.parametrize("share", ["none", "one", "all"])
def test_every_extreme_gives_a_figure_or_a_reason(days, share):
    breaches = {"none": 0, "one": min(days, 1), "all": days}[share]
    found = run(with_breaches(breaches, days, 0.99))
    for name, each in found.items():
        is_blocked = any(applies[0] for _, applies in each.no_results)
        assert np.isnan(each.statistic[0]) == np.isnan(each.p_value[0]) == is_blocked, name
        assert is_blocked or 0 <= each.p_value[0] <= 1, name
    if days and share != "one":
        chance = 0.99 if share == "none" else 0.01
        assert found["kupiec"].statistic[0] == pytest.approx(-2 * days * np.log(chance))


@settings(max_examples=20)
@given(
    seed=st.integers(0, 1000),
    gap_share=st.sampled_from([0.0, 0.1, 1.0]),
    spans=st.lists(
        st.builds(slice, st.integers(0, 60), st.integers(0, 60)), min_size=1, max_size=3
    ),
)
def test_a_grids_overlapping_tracks_give_what_each_gives_alone(seed, gap_share, spans):
    generator, confidences = np.random.default_rng(seed), np.array([0.6, 0.9])
    loss, pit = generator.standard_normal(60), generator.random((3, 60))
    value_at_risk = generator.normal(0.7, 0.5, (3, 60, 2))
    shortfall = value_at_risk + generator.normal(0.5, 0.3, value_at_risk.shape)
    value_at_risk[1][generator.random((60, 2)) < gap_share] = np.nan
    # The rows come in two pieces, shuffled with those of a fourth model that is not wanted.
    model, day = np.divmod(generator.permutation(4 * 60), 60)
    pieces = np.split(np.arange(model.size), [generator.integers(model.size)])
    figures = {"pit": pit, "value_at_risk": value_at_risk, "expected_shortfall": shortfall}
    tracks = ForecastGrid.from_rows(
        confidences,
        3,
        model=model,
        date=day,
        loss=[loss[day[rows]] for rows in pieces],
        **{
            name: [figure[model[rows] % 3, day[rows]].ravel() for rows in pieces]
            for name, figure in figures.items()
        },
    ).tracks(spans)
    counts = Counts.of(tracks)
    together = run_backtests(counts, tracks)
    for place, (span, level, model) in enumerate(np.ndindex(len(spans), 2, 3)):
        daily = np.array(
            [loss, value_at_risk[model, :, level], shortfall[model, :, level], pit[model]]
        )[:, spans[span]]
        alone = ForecastSeries(confidences[level], *daily[:, ~np.isnan(daily[1])])
        hits = (alone.loss > alone.value_at_risk).astype(int)
        pairs = np.bincount(2 * hits[:-1] + hits[1:], minlength=4)
        assert [each[place] for each in vars(counts).values()][1:] == [
            *(hits.size, hits.sum(), *pairs[1:])
        ]
        for name, own in run(alone).items():
            found = together[name].statistic[place], together[name].p_value[place]
            np.testing.assert_array_equal(found, (own.statistic[0], own.p_value[0]), name)


def rejections(scale=1.0, law=LAW, volatility=1.0, days=4000, confidence=0.975):
    losses = LAW.sample((400, days), np.random.default_rng(3)) * volatility
    found = run(*(track(row, confidence, scale, law) for row in losses))
    return {name: np.mean(each.p_value < 0.05) for name, each in found.items()}


def test_right_forecasts_are_rejected_about_one_time_in_twenty():
    volatility = np.exp(0.5 * np.sin(np.arange(4000) / 30))
    # At 95%, ten breaches should follow another, which the test of independence needs.
    for name, rate in rejections(volatility, volatility=volatility, confidence=0.95).items():
        assert 0.015 < rate < 0.095, name


def test_a_var_that_is_too_low_is_caught():
    rates = rejections(scale=0.8)
    for name in ("binomial", "kupiec", "conditional_coverage", "dynamic_quantile"):
        assert rates[name] > 0.95, name
    for name in ("acerbi_szekely_z2", "du_escanciano", "berkowitz"):
        assert rates[name] > 0.95, name
    assert rejections(scale=0.25, days=200)["time_until_first_failure"] > 0.2


def test_clustered_breaches_are_caught():
    rates = rejections(volatility=np.tile(np.repeat([0.6, 2.5], [180, 20]), 20))
    for name in ("independence", "time_between_failures", "du_escanciano_conditional"):
        assert rates[name] > 0.9, name


def test_a_thin_tail_beyond_the_right_var_is_caught_by_the_shortfall_tests_alone():
    thin = StudentT(location=0.0, scale=LAW.quantile(0.975) / stats.t.ppf(0.975, 1000), df=1000.0)
    rates = rejections(law=thin)
    assert min(rates["acerbi_szekely_z1"], rates["mcneil_frey"], rates["berkowitz"]) > 0.95
    assert rates["kupiec"] < 0.095


def verdict_on(own):
    counts = Counts.of(Tracks.of([own]))
    row = {name: values[0] for name, values in vars(counts).items()}
    return judge([Evidence.of(run(own), 0, row | {"recent_breaches": 0, "zone": None})])


@given(st.integers(0, 10_000), st.sampled_from([0.975, 0.99, 0.999]), st.floats(0.8, 2.0))
def test_a_larger_loss_never_improves_a_verdict(seed, confidence, shortfall_error):
    generator = np.random.default_rng(seed)
    own = track(LAW.sample(2000, generator), confidence)
    own = own._replace(expected_shortfall=shortfall_error * own.expected_shortfall)
    own.loss[generator.integers(2000)] = 1.001 * own.value_at_risk[0]
    breached, ranks, p_values = np.flatnonzero(own.loss > own.value_at_risk), [], []
    for factor in (1, 1.2, 2, 5, 30, 1000):
        own.loss[generator.choice(breached)] *= factor
        ranks.append(["untested", "trusted", "doubtful", "rejected"].index(verdict_on(own)[0]))
        p_values.append(run(own)["acerbi_szekely_z1"].p_value[0])
    assert ranks == sorted(ranks) and ranks[-1] == 3
    assert p_values == sorted(p_values, reverse=True)


def test_an_es_that_is_clearly_too_high_is_named():
    own = track(LAW.sample(5000, np.random.default_rng(1)), 0.975)
    assert "ES show no clear fault" in verdict_on(own)[1]
    verdict, explanation = verdict_on(own._replace(expected_shortfall=2 * own.expected_shortfall))
    assert verdict == "trusted" and "97.5% ES is too high" in explanation
    assert "ES show no" not in explanation
