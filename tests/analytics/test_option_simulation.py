import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tailhouse.analytics.models.jump_diffusion import JumpDiffusion
from tailhouse.analytics.models.normal import Normal
from tailhouse.analytics.models.student_t import StudentT
from tailhouse.analytics.options.black_scholes import implied_spread, time_value
from tailhouse.analytics.options.simulation import Walk, simulate

NORMAL = Walk(Normal(location=0.001, scale=0.012), 0.25, 252)
FAT = Walk(StudentT(location=0.0, scale=0.008, df=3.0), 0.25, 252)
STRIKES = np.array([0.92, 0.98, 1.0, 1.02, 1.08])


def estimates(walk, seed, paths, days=14):
    return simulate(walk, {days: STRIKES}, paths, np.random.default_rng(seed))[days]


@pytest.mark.parametrize("walk", [NORMAL, FAT])
def test_the_stated_error_matches_the_spread_over_seeds(walk):
    """400 seeds measure a spread to 3.5%; the tolerance is four times that."""
    runs = [estimates(walk, seed, 4000) for seed in range(400)]
    spread = np.std([run.time_value for run in runs], axis=0, ddof=1)
    stated = np.sqrt(np.mean([run.std_error**2 for run in runs], axis=0))
    np.testing.assert_allclose(stated, spread, rtol=0.14)


@pytest.mark.parametrize("days", [2, 14])
def test_many_batches_of_the_normal_agree_with_black_scholes(days):
    found = estimates(NORMAL, 1, 1_000_003, days)
    expected = time_value(STRIKES, 0.012 * np.sqrt(252 * days / 365))
    is_reached = found.crossings > 0
    assert is_reached.sum() >= 3
    assert (abs(found.time_value - expected) < 4 * found.std_error)[is_reached].all()
    # A hundred times the paths give a tenth of the error.
    assert found.std_error[2] == pytest.approx(
        estimates(NORMAL, 2, 10_000, days).std_error[2] / 10, rel=0.05
    )


def test_memory_does_not_grow_with_the_paths():
    def peak(paths):
        tracemalloc.start()
        estimates(NORMAL, 1, paths, days=2)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(2**21) < 1.1 * peak(2**18)


def test_a_later_expiry_leaves_the_earlier_prices_alone():
    both = simulate(NORMAL, {3: STRIKES, 6: STRIKES}, 140_000, np.random.default_rng(1))
    assert both[3].time_value.tolist() == estimates(NORMAL, 1, 140_000, days=3).time_value.tolist()


def test_a_loss_lowers_the_price():
    class Crashing(Normal):
        def sample(self, size, generator):
            return np.where(generator.random(size) < 0.01, 0.2, 0.0)

    crossings = estimates(Walk(Crashing(location=0, scale=1), 0.25, 252), 1, 5000).crossings
    assert crossings[0] > 0 == crossings[-1]


def test_poisson_counts_allow_two_jumps_in_a_day():
    model = JumpDiffusion(location=0, scale=1e-6, jump_rate=0.5, jump_low=0.09, jump_high=0.1)
    for jumps, share in (("bernoulli", 0.0), ("poisson", stats.poisson.sf(1, 0.5))):
        losses = Walk(model, 1.0, 252, jumps).draw(100_000, np.random.default_rng(1))
        assert np.mean(losses > 0.15) == pytest.approx(share, rel=0.05)


def test_the_cap_gives_a_model_without_a_mean_a_finite_price():
    found = estimates(Walk(StudentT(location=0.0, scale=0.005, df=0.7), 0.2, 252), 1, 20_000)
    assert (found.std_error < 0.02 * found.time_value).all()


def test_the_capped_volatility_is_scipys_integral():
    law = stats.t(3.0, scale=0.008)
    variance = law.expect(np.square, lb=-0.25, ub=0.25) + 2 * law.sf(0.25) * 0.25**2
    assert FAT.volatility() == pytest.approx(np.sqrt(252 * variance), rel=1e-4)


@given(st.floats(-5, 5), st.floats(0.002, 3))
def test_implied_spread_inverts_black_scholes(deviations, spread):
    moneyness = np.exp([deviations * spread])
    assert implied_spread(moneyness, time_value(moneyness, spread)) == pytest.approx(spread)


def test_a_price_outside_the_bounds_implies_nothing():
    assert np.isnan(implied_spread(np.full(3, 0.9), np.array([0.0, -0.1, 0.95]))).all()
