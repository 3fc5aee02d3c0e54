"""Keeps a holding's value when a later download rescales its prices for a split."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from .inputs import Split

# A line that is dated this soon after the last rescaled price may be from either side of the split.
_UNSURE_DAYS = np.timedelta64(7, "D")
_LARGEST_DENOMINATOR, _BLUR = 4, 0.01
_HUNDREDTHS = np.log(100.0)


def split_factors(
    lines: pd.DataFrame, rescalings: Sequence[Mapping[str, Any]]
) -> tuple[pd.DataFrame, list[dict[str, Any]]]:
    """Rows of `holdings` in the units of today's prices, and each `Split` that bears on them.

    `rescalings` are rows of `internal.splits`. Only a line that was read before one is changed.
    """
    found = []
    for each in rescalings:
        factor, last_date = _as_ratio(each["factor"]), np.datetime64(each["last_date"])
        is_contract = lines["underlying"] == each["name"]
        is_held = ((lines["symbol"] == each["name"]) & (lines["type"] == "share")) | is_contract
        is_older = (
            is_held
            & (lines["price_load_number"] < each["load_number"])
            & (lines["quantity"] != 0.0)
        )
        is_before, is_latest = (
            is_older & (lines["date"] <= last_date),
            lines["date"] == lines["date"].max(),
        )
        # By a hundred, the user has more likely mended prices that were in pence.
        is_unit = abs(abs(np.log(factor)) - _HUNDREDTHS) < 1e-3
        is_soon = is_older & (lines["date"] <= last_date + _UNSURE_DAYS)
        # A split changes the quantity, so one that is repeated under a later date has missed it.
        last_before = is_before & (lines["date"] == lines["date"].where(is_before).max())
        is_same = np.isin(lines["quantity"], lines["quantity"][last_before])
        is_repeated = is_held & ~is_contract & is_same
        is_unsure = (is_soon | is_repeated) & (lines["date"] > last_date) & lines["price"].isna()
        if (is_latest & (is_before if is_unit else is_unsure)).any():
            found.append(Split(each["name"], factor, is_latest=True, is_applied=False)._asdict())
        if is_before.any() and not is_unit:
            lines.loc[is_before, ["price", "strike"]] *= factor
            lines.loc[is_before & ~is_contract, "quantity"] /= factor
            lines.loc[is_before & is_contract, "multiplier"] = (
                lines["multiplier"].fillna(1.0) / factor
            )
            found.append(
                Split(
                    each["name"], factor, bool((is_before & is_latest).any()), is_applied=True
                )._asdict()
            )
    return lines, found


def _as_ratio(factor: float) -> float:
    """Rounded prices blur a ratio such as 1 to 10, and a dividend may come with it."""
    ratio = Fraction(max(factor, 1.0 / factor)).limit_denominator(_LARGEST_DENOMINATOR)
    exact = float(ratio if factor > 1.0 else 1 / ratio)
    return exact if abs(exact / factor - 1.0) < _BLUR else factor
