"""Markets that close hours apart, where the true beta is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from open_books import DATES, Listing
from tailhouse.analytics.books.relative import Comparison
from tailhouse.analytics.market.lags import hidden_by_lags, regress
from tailhouse.analytics.market.prices import Prices
from tailhouse.analytics.market.proxies import fill

BETA = 1.2


def markets(seed, late=0.7, count=DATES.size):
    """The east's returns, which have so much of the west's news a day late, and the west's."""
    generator = np.random.default_rng(seed)
    west = 0.01 * generator.standard_t(6, count + 1)
    east = BETA * ((1 - late) * west[1:] + late * west[:-1])
    return east + 0.004 * generator.standard_normal(count), west[1:]


def prices(late=0.7):
    series = (100 * np.exp(each.cumsum() - each.sum()) for each in markets(1, late))
    return {name: Prices(DATES, each) for name, each in zip(("EAST", "WEST"), series, strict=True)}


@given(st.integers(0, 10**6), st.floats(0.3, 1.0))
def test_a_lagged_market_gives_back_its_beta(seed, late):
    east, west = markets(seed, late, 1000)
    assert regress(east, west[:, None]).betas.item() == pytest.approx(BETA, rel=0.1)


def test_markets_that_close_together_keep_their_plain_regression():
    pairs = [markets(seed, late=0.0) for seed in range(200)]
    found = [regress(east, west[:, None]).betas.item() for east, west in pairs]
    assert found == pytest.approx([np.polyfit(west, east, 1)[0] for east, west in pairs])
    lags = [hidden_by_lags(np.column_stack(pair) * [1, -1]) for pair in pairs]
    assert sum(lag is not None and abs(lag.factor - 1) > 0.1 for lag in lags) <= 2


def test_a_shock_reaches_the_market_that_had_closed():
    book = Listing(
        "symbol,quantity\nEAST,10000\nWEST,-7000\n",
        prices(),
        settings="scenarios.crash.shocks.WEST = -0.2",
    )
    losses = book.stress("crash")
    assert losses["EAST"] == pytest.approx(1e6 * 0.2 * BETA, rel=0.1)
    assert losses["WEST"] == pytest.approx(-7e5 * 0.2)


def test_a_young_holding_follows_its_proxy_as_late_as_it_does_since():
    loaded = prices()
    young = Prices(DATES[300:], loaded["EAST"].values[300:])
    filled = fill("EAST", young, 299, {"WEST": loaded["WEST"]}, with_residuals=False)
    assert filled.stretches[0].beta == pytest.approx(BETA, rel=0.1)
    made, true = (np.diff(np.log(each.values[1:300])) for each in (filled.prices, loaded["EAST"]))
    assert np.corrcoef(made, true)[0, 1] > 0.9


def test_beta_and_tracking_error_allow_for_a_benchmark_that_closes_later():
    east, west = (
        Listing(f"symbol,quantity\n{name},1\n", prices()).book for name in ("EAST", "WEST")
    )
    pair = Comparison(east, west)
    assert pair.regression.betas.item() == pytest.approx(BETA, rel=0.1)
    ours, theirs = markets(1)
    assert pair.tracking_error < 0.6 * np.std(ours - theirs) * np.sqrt(252)


@pytest.mark.parametrize("west", [1.0, -0.7])
def test_the_size_of_the_warning_is_that_of_closing_at_one_time(west):
    east, news = markets(2, count=20000)
    together = markets(2, late=0.0, count=20000)[0] + west * news
    lag = hidden_by_lags(np.column_stack([east, west * news]))
    assert (lag.leader, lag.follower) == (1, 0)
    assert lag.factor == pytest.approx(together.std() / (east + west * news).std(), rel=0.1)


def test_a_headline_and_a_trade_are_warned_of_only_where_it_bears_on_them():
    both, words = "symbol,quantity\nEAST,100\nWEST,100\n", "EAST follows WEST a day late"
    assert words in Listing(both, prices()).said
    assert "higher" in Listing(both, prices()).said
    assert words not in Listing(both, prices(late=0.0)).said
    assert words not in Listing("symbol,quantity\nEAST,1\nWEST,100\n", prices()).said
    assert words in Listing("symbol,quantity\nEAST,100\n", prices(), trades={"WEST": 1e4}).said
