"""A series of returns is kept as the index that it compounds to."""

import dataclasses

import numpy as np

from ...settings.inputs import ReadingOptions
from ..cells.dates import day_text
from ..refusals import RefusalError, price_column_flags, quoted
from .price_rows import Observations
from .series import Series, SeriesSet
from .value_kinds import DECLARE_LEVELS, DECLARE_PROFITS

INDEX_BASE = 100.0
_MISSING_PERCENT = (-99.99, -999.0)  # as research data libraries mark a missing return
_LARGEST_USUAL_RETURN = 0.3
_JUDGED_SERIES = 200
_FEWEST_JUDGED = 10
_CALMEST_DAY, _WILDEST_DAY = 0.0004, 0.1  # as a market's median move


def as_growth(found: Observations, kind: str) -> Observations:
    """Turn each return into the factor by which it multiplies the price."""
    is_percent = kind.startswith("percent")
    if is_percent:
        kept = ~np.isin(found.values, _MISSING_PERCENT)
        found = found.only(kept)
        if not kept.any():
            raise RefusalError("every return is marked as missing.")
    returns = found.values / 100 if is_percent else found.values
    advice = (
        "Are these prices?" if is_percent else f"If they are in percent: --values percent_{kind}."
    )
    if (usual := np.median(np.abs(returns))) > _LARGEST_USUAL_RETURN:
        if is_percent or usual > 100 * _LARGEST_USUAL_RETURN:
            advice += f" {DECLARE_PROFITS} {DECLARE_LEVELS}"
        raise RefusalError(f"read as {kind}, the usual return would be {usual:.0%}. {advice}")
    growth = np.exp(np.clip(returns, -700, 700)) if "log" in kind else 1 + returns
    if (is_ruin := growth <= 0).any():
        place = int(np.argmax(is_ruin))
        cause = f"a return of {returns[place]:.0%} leaves nothing to compound."
        cause = cause if is_percent else f"{cause} {advice}"
        raise RefusalError(f"{cause} {DECLARE_PROFITS}", int(found.lines[place]))
    return dataclasses.replace(found, values=growth)


def judge_returns(
    growth: SeriesSet, options: ReadingOptions, columns: dict[str, str]
) -> str | None:
    """Refuse prices among returns, and percent read as fractions. Return any lesser doubt.

    `columns` gives the name of each symbol's column, if it has one of its own.
    """
    kind = options.values or ""
    is_percent = kind.startswith("percent")
    steady, daily_sizes = [], []
    for symbol, (days, factors, _) in list(growth.by_symbol.items())[:_JUDGED_SERIES]:
        if len(days) < _FEWEST_JUDGED:
            continue
        moves, spacing = np.log(factors), float(np.median(np.diff(days)))
        usual = float(np.median(np.abs(moves)))
        if moves.min() < 0 < usual:
            daily_sizes.append(usual / spacing**0.3)
        # A bill rate is positive and steady too, but earns less.
        elif np.median(np.abs(np.diff(moves))) < usual / 10 and usual * min(252, 365 / spacing) > 1:
            steady.append(symbol)
    if steady:
        cause = (
            f"the figures of {quoted(steady[0])} are positive and steady, like prices: as {kind}, "
            "they would more than double it each year."
        )
        others = [name for symbol, name in columns.items() if symbol not in steady]
        if daily_sizes and others and not options.price_column:
            raise RefusalError(f"{cause} Load the returns alone with {price_column_flags(others)}.")
        return f"{cause} If they are prices, give --values prices."
    if daily_sizes and not is_percent and np.median(daily_sizes) > _WILDEST_DAY:
        raise RefusalError(
            f"read as {kind}, the usual return would be larger than any market's. If they are in "
            f"percent: --values percent_{kind}."
        )
    if daily_sizes and is_percent and np.median(daily_sizes) < _CALMEST_DAY:
        return (
            f"read as {kind}, the returns are as small as a pegged currency's. If 0.01 stands for "
            f"1%, give --values {kind.removeprefix('percent_')}."
        )
    return None


def compound(symbol: str, growth: Series) -> Series:
    """The index starts one period before the first return, so that this return is kept."""
    with np.errstate(over="ignore", under="ignore"):
        index = np.cumprod(np.append(INDEX_BASE, growth.values))
    days = np.append(_day_before(growth.days), growth.days).astype(np.int32)
    if (is_lost := ~np.isfinite(index) | (index <= 0)).any():
        day = day_text(days[np.argmax(is_lost)])
        raise RefusalError(f"the returns of {quoted(symbol)} compound out of all range by {day}.")
    return Series(days, index)


def _day_before(days: np.ndarray) -> int:
    first = np.datetime64(int(days[0]), "D")
    gap = float(np.median(np.diff(days[:20]))) if len(days) > 1 else 1.0
    if gap > 20:
        month = first.astype("datetime64[M]") - round(gap / 30.4)
        start, end = month.astype("datetime64[D]"), (month + 1).astype("datetime64[D]") - 1
        day_of_month = first - first.astype("datetime64[M]").astype("datetime64[D]")
        before = end if day_of_month >= np.timedelta64(25, "D") else start + day_of_month
    elif gap > 4:
        before = first - 7
    else:
        before = np.busday_offset(first, -1, roll="forward") if np.is_busday(first) else first - 1
    return int(before.astype(np.int64))
