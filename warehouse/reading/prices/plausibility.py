"""Refuses figures that do not behave like prices, unless the user has said what they are."""

import numpy as np

from ..refusals import RefusalError, quoted
from ..vocabulary import Field, title_field
from .series import Series, SeriesSet
from .value_columns import DECLARE_RETURNS
from .value_kinds import DECLARE_LEVELS, DECLARE_PROFITS, swinging_advice

_JUDGED_VALUES = 250
_JUDGED_SERIES = 200  # of those without a negative value
_CONFIRM = "If they are prices, say so with --values prices."


def require_prices(
    found: SeriesSet, title: str, *, is_named_price: bool, headers: list[str]
) -> None:
    """Under a header such as Close it takes most of the series to overrule it, otherwise one."""
    series = found.by_symbol
    signed = [symbol for symbol, each in series.items() if each.values.min() < 0]
    returns = [each for each in signed if _swings_about_zero(series[each].values, is_named_price)]
    if returns and (not is_named_price or 2 * len(returns) > len(series)):
        # Declaring a whole table of mixed columns as one kind would misread some of them.
        others = f"{DECLARE_PROFITS} {DECLARE_LEVELS} {_CONFIRM}"
        if len(signed) < len(series):
            others = "To load other columns alone, name them with --price-column."
        advice = swinging_advice(series[returns[0]].values, [returns[0], *headers]) or (
            f"like returns. {DECLARE_RETURNS} {others}"
        )
        raise RefusalError(f"the figures of {quoted(returns[0])} swing about zero {advice}")
    if is_named_price:
        return
    if (field := title_field(title)) is not None:
        advice = f"{DECLARE_RETURNS} " if field == Field.RETURN else ""
        raise RefusalError(f"{quoted(title)} is no name for prices. {advice}{_CONFIRM}")
    judged = dict(list(series.items())[:_JUDGED_SERIES])
    leaping = [symbol for symbol, each in judged.items() if _leaps(each)]
    counts = [symbol for symbol in leaping if _are_counts(series[symbol].values)]
    if counts or 2 * len(leaping) > len(judged):
        kinds = f"{DECLARE_PROFITS} {DECLARE_LEVELS} " if len(leaping) == len(judged) else ""
        raise RefusalError(
            f"the figures of {quoted((counts or leaping)[0])} leap from row to row like volumes "
            f"or returns. Name the columns to load with --price-column. {kinds}{_CONFIRM}"
        )
    if all(_are_gross_returns(each.values) for each in judged.values()):
        raise RefusalError(
            f"the figures scatter about 1 like gross returns. Subtract 1 from each. {_CONFIRM}"
        )


def _swings_about_zero(values: np.ndarray, is_named_price: bool) -> bool:
    values = values[values != 0]
    negatives = int((values < 0).sum())
    size = np.median(np.abs(values))
    if len(values) < 3:
        return not is_named_price or size < 1
    if is_named_price and negatives < 2 and size >= 1:
        return False  # oil once closed below zero
    return bool(np.median(np.abs(np.diff(values))) > 0.3 * size)


def _leaps(series: Series) -> bool:
    days, values = series.days[-_JUDGED_VALUES:], series.values[-_JUDGED_VALUES:]
    values = values[values > 0]
    if len(values) < 8:
        return False
    # Even the wildest prices seldom move a tenth on an ordinary day; volumes do.
    usual_move = 0.1 * np.median(np.diff(days)) ** 0.3
    return bool(np.median(np.abs(np.diff(np.log(values)))) > usual_move)


def _are_counts(values: np.ndarray) -> bool:
    return bool((values == np.round(values)).all() and np.median(values) >= 1000)


def _are_gross_returns(values: np.ndarray) -> bool:
    if len(values) < 30 or abs(np.median(values) - 1) > 0.03 or np.abs(values).max() > 10:
        return False
    # Prices wander, so their steps are small beside their spread. A peg hardly moves at all.
    return bool(np.std(values) > 0.003 and np.std(np.diff(values)) > 1.2 * np.std(values))
