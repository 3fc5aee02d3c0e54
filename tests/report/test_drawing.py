import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tailhouse.analytics.models.registry import MODELS
from tailhouse.report.attention import group_alerts
from tailhouse.report.cards import advise
from tailhouse.report.charts.thinning import extremes
from tailhouse.report.colours import look_of
from tailhouse.report.money import Money
from tailhouse.report.panels import rounded
from tailhouse.report.sparklines import HEIGHT, PERIODS, sparkline

FIGURES = st.floats(-1e6, 1e6) | st.just(np.nan)


@given(arrays(float, st.integers(0, 400), elements=FIGURES, fill=st.nothing()), st.integers(1, 30))
def test_thinning_keeps_the_gaps_and_every_peak_that_stands_alone(values, stretches):
    is_kept = extremes(values, stretches)
    reach = -(-values.size // stretches)
    for place in np.flatnonzero(~is_kept):
        near = slice(max(place - reach, 0), place + reach)
        if np.isnan(values[place]):
            assert np.isnan(values[place - 1 : place + 2]).all()
        else:
            kept = values[near][is_kept[near]]
            assert np.nanmin(kept) <= values[place] <= np.nanmax(kept)


def test_thinning_thins():
    values = np.random.default_rng(1).standard_t(3, 100_000)
    assert extremes(values, 500).sum() <= 1002


def test_figures_keep_their_significant_digits():
    values = np.array([0.0123456, -1.23456e-7, 123456.7, 0.0, np.nan, np.inf])
    assert rounded(values) == [0.01235, -1.235e-7, 123457, 0, None, None]


def test_no_two_models_share_a_colour():
    assert len({look_of(model).colour for model in MODELS}) == len(MODELS)


RIVAL = {"model": "gpd", "value_at_risk_exact_amount": 95.0}


@pytest.mark.parametrize(
    ("verdict", "rival", "advice", "alternative"),
    [
        ("trusted", RIVAL, "Trust ensemble.", ""),
        ("doubtful", RIVAL, "ensemble is doubtful.", "Trust gpd, whose VaR is 95.00 EUR."),
        ("rejected", None, "Do not trust ensemble.", "No trusted model does better on that."),
        ("untested", None, "ensemble is untested.", ""),
    ],
)
def test_the_advice_follows_the_verdict(verdict, rival, advice, alternative):
    headline = {
        "model": "ensemble",
        "value_at_risk": 0.1,
        "verdict": verdict,
        "explanation": "Why.",
    }
    assert advise(headline, rival, Money(2, "EUR")) == (advice, "Why.", alternative)


@pytest.mark.parametrize(
    ("position", "unit", "typical", "amount", "text"),
    [
        (1_178_082.5, "fraction", None, 36574.2584, "36,574 USD"),
        (10_000, "fraction", None, 641.728, "641.73 USD"),
        (1, "fraction", None, 0.064173, "0.0642 USD"),
        (1, "money", 13_054_652.2584, 13_054_652.2584, "13,054,652 USD"),
        (1, "money", 0.0312, 0.031234, "0.0312 USD"),
        (1e7, "points", 12.5, 12.5, "12.50 USD"),
        (None, "money", None, None, "-"),
    ],
)
def test_money_has_its_currency_and_sensible_digits(position, unit, typical, amount, text):
    row = {"position": position, "unit": unit, "currency": "USD"}
    assert Money.of(row, typical)(amount) == text


def test_a_change_too_small_to_show_has_no_sign():
    assert [Money(0, "").signed(each) for each in (-0.4, 0.4, 0.6, -2)] == ["0", "0", "+1", "-2"]


def test_many_alerts_of_one_kind_are_folded_below_the_rest():
    def alerts(kind, severity, count):
        return [{"kind": kind, "severity": severity, "symbol": f"S{n}"} for n in range(count)]

    groups = group_alerts(
        alerts("data_issues.plausible_prices", "warning", 500)
        + alerts("red_light", "warning", 2)
        + alerts("fresh_breach", "warning", 9)
        + alerts("limit_exceeded", "error", 7)
        + [book := {"kind": "fresh_breach", "severity": "warning", "symbol": "fund"}],
        books=["fund"],
    )
    assert [(each.title, len(each.shown), len(each.folded), each.unlisted) for each in groups] == [
        ("Limit exceeded", 5, 2, 0),
        ("Red light", 2, 0, 0),
        ("VaR breached", 1, 9, 0),
        ("Doubtful prices", 0, 200, 300),
    ]
    assert groups[2].shown == [book]
    assert groups[-1].symbols.endswith("S7 and 492 more")


SIZES = st.floats(-1e9, 1e9, allow_subnormal=False)


@given(st.lists(st.tuples(SIZES, SIZES), min_size=1, max_size=PERIODS))
def test_a_small_chart_stays_in_its_box_and_marks_each_breach(days):
    losses, limits = np.array(days).T
    chart = sparkline(losses, limits, "day")
    line = np.array(chart.value_at_risk[1:].split(), int).reshape(-1, 2)
    marks = np.array(re.findall(r"M(\d+) (\S+?)h0", chart.breaches), int).reshape(-1, 2)
    assert line[-1, 0] == PERIODS
    assert marks[:, 0].tolist() == line[losses > limits, 0].tolist()
    assert (marks[:, 1] <= line[losses > limits, 1]).all()
    assert all(0 <= y <= HEIGHT for y in [*line[:, 1], *marks[:, 1]])
