"""Scores and comparisons of the models, and the verdicts."""

import numpy as np
import pytest
from arch.bootstrap import MCS
from arch.covariance.kernel import Bartlett
from scipy import stats

from tailhouse.analytics.backtests.comparison import (
    _block_draws,
    confidence_set_p_values,
    diebold_mariano,
)
from tailhouse.analytics.backtests.faults import Evidence
from tailhouse.analytics.backtests.ranking import FIGURES, DailyScores, rank_models
from tailhouse.analytics.backtests.verdict import judge

LOSSES = np.random.default_rng(4).standard_normal(4000)
VAR = stats.norm.ppf(0.975)
SHORTFALL = stats.norm.pdf(VAR) / 0.025


def ranked(scales, days=slice(None)):
    scales = np.array([np.broadcast_to(scale, LOSSES.shape) for scale in scales])
    ranking = rank_models(DailyScores.of(0.975, LOSSES, VAR * scales, SHORTFALL * scales), days)
    return ranking, dict(zip(FIGURES, ranking.figures, strict=True))


def test_the_true_model_wins_and_the_scores_are_their_formulas():
    _, found = ranked([0.7, 1.0, 1.6])
    hits = LOSSES > VAR
    # Patton, Ziegel and Chen's FZ0, in returns, where v and e are negative.
    y, v, e = -LOSSES, -VAR, -SHORTFALL
    fz0 = -1 / (0.025 * e) * hits * (v - y) + v / e + np.log(-e) - 1
    assert found["fz0_loss"][1] == pytest.approx(fz0.mean())
    assert found["quantile_loss"][1] == pytest.approx(np.mean((hits - 0.025) * (LOSSES - VAR)))
    assert found["rank"][1] == 1 and (found["mcs_p_value"] > 0.1).tolist() == [False, True, False]
    assert found["relative_bias"] == pytest.approx(np.array([0.7, 1.0, 1.6]) / 1.1 - 1)
    assert np.sum(found["coverage_multiple"][0] + 1e-12 < LOSSES / (0.7 * VAR)) == 100
    assert found["scaled_relative_bias"] == pytest.approx([0, 0, 0], abs=1e-12)


def test_models_are_compared_on_common_days_and_a_patchy_one_is_left_out():
    days = np.arange(LOSSES.size)
    ranking, found = ranked([1.0, np.where(days < 100, np.nan, 1.0), np.where(days < 2000, -1, 1)])
    assert ranking.n == 3900 and found["rank"][:2].tolist() == [1, 1]
    assert found["mcs_p_value"][:2].tolist() == [1, 1] and np.isnan(found["dm_statistic"]).all()
    assert [bool(each) for each in ranking.no_results] == [False, False, True]


def test_one_model_is_ranked_and_too_few_days_are_not():
    assert ranked([1.0])[1]["mcs_p_value"].tolist() == [1]
    assert ranked([1.0, 2.0], slice(0, 20))[0].no_results[0].status == "too_short"


def test_diebold_mariano_uses_archs_newey_west_variance():
    scores = np.cumsum(np.random.default_rng(1).standard_normal((2, 1003)), axis=1)
    scores = scores[:, 3:] - scores[:, :-3]
    gap = scores[1] - scores[0]
    variance = Bartlett(gap, bandwidth=6).cov.long_run.item()
    assert diebold_mariano(scores, 0)[0][1] == pytest.approx(gap.mean() / np.sqrt(variance / 1000))


@pytest.mark.parametrize("seed", range(3))
def test_the_confidence_set_agrees_with_arch(seed):
    noise = np.random.default_rng(seed).standard_normal((6, 500))
    scores = noise + noise[0] + np.array([0, 0.02, 0.08, 0.12, 0.2, 0.5])[:, None]
    peer = MCS(scores.T, 0.1, reps=2000, block_size=5, method="R", bootstrap="circular", seed=1)
    peer.compute()
    ours, theirs = confidence_set_p_values(scores), peer.pvalues.sort_index().to_numpy().ravel()
    # Two bootstraps, whose draws and blocks differ.
    assert ours == pytest.approx(theirs, abs=0.08)


@pytest.mark.parametrize("blocks", [10, 11, 52, 100])
def test_the_confidence_set_is_its_definition_on_the_same_draws(blocks):
    """Hansen, Lunde and Nason's elimination by the range statistic, written out."""
    scores = np.random.default_rng(blocks).standard_normal((5, 5 * blocks)) + np.c_[0:0.4:5j]
    means = scores.mean(axis=1)
    errors = scores.reshape(5, blocks, 5).mean(axis=2) @ _block_draws(blocks) / blocks
    errors -= means[:, None]
    left, expected, p_value = list(range(5)), np.ones(5), 0.0
    while len(left) > 1:
        resampled = errors[left][:, None] - errors[left]
        deviations = np.sqrt(np.mean(resampled**2, axis=2)) + np.eye(len(left))
        gaps = (means[left][:, None] - means[left]) / deviations
        ranges = (resampled / deviations[:, :, None]).max(axis=(0, 1))
        p_value = max(p_value, np.mean(ranges >= gaps.max()))
        expected[left.pop(gaps.max(axis=1).argmax())] = p_value
    assert confidence_set_p_values(scores).tolist() == expected.tolist()


def test_equal_models_are_told_apart_about_as_often_as_the_level_says():
    scores = np.random.default_rng(8).standard_normal((400, 5, 1000))
    assert 0.06 < np.mean([confidence_set_p_values(each).min() <= 0.1 for each in scores]) < 0.15
    assert 0.025 < np.mean([diebold_mariano(each, 0)[1][1] < 0.05 for each in scores]) < 0.08


SOUND = Evidence(0.99, 5000, 52, 1, 0.8, 0.6, 0.5, 1.0, 3, "green")


@pytest.mark.parametrize(
    "changes, verdict, words",
    [
        ({}, "trusted", "52 times in 5,000 forecasts, against 50.0 expected"),
        ({"breaches": 72, "coverage_p_value": 0.004}, "doubtful", "too often"),
        ({"breaches": 99, "coverage_p_value": 1e-9}, "rejected", "too often"),
        ({"breaches": 9, "coverage_p_value": 1e-9}, "doubtful", "too high"),
        ({"repeats": 9, "independence_p_value": 1e-6}, "rejected", "cluster"),
        ({"repeats": 0, "independence_p_value": 1e-6}, "trusted", "no clear fault"),
        ({"shortfall_p_value": 1e-6, "shortfall_ratio": 1.3}, "rejected", "1.30 times"),
        ({"zone": "red", "recent_breaches": 11}, "doubtful", "red"),
        ({"n": 100, "breaches": 1, "shortfall_p_value": np.nan}, "untested", "too few"),
    ],
)
def test_the_verdict_follows_the_evidence(changes, verdict, words):
    found, explanation = judge([SOUND._replace(**changes)])
    assert found == verdict and words in explanation
