"""The verdict on a book whose realized profits are a pricing model's."""

import pytest

from tailhouse.analytics.backtests.verdict import on_modelled_profits


@pytest.mark.parametrize(
    ("found", "is_untestable", "given"),
    [
        ("trusted", False, "trusted"),
        ("trusted", True, "untested"),
        ("doubtful", True, "doubtful"),
        ("rejected", True, "rejected"),
    ],
)
def test_a_guessed_volatility_is_at_best_untested(found, is_untestable, given):
    verdict, explanation = on_modelled_profits(found, "Why.", "PUT", is_untestable=is_untestable)
    assert verdict == given
    assert ("has no series" in explanation) == is_untestable
