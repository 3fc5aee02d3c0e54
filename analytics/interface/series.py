"""Takes what a user passes as a series, and gives numbers in date order."""

import math
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..caveats import Caveat, OfFit

_DATE_COLUMNS = ("date", "datetime", "timestamp", "time")
_YEAR_FIRST = re.compile(r"\d{4}([-/]\d{1,2}|\d{4}$)")
# 31/01/2020, 31-Jan-20 or Jan 31, 2020
_OTHER_DATE = re.compile(r"(\d{1,2}[-/. ]\w{1,9}[-/. ]|[A-Za-z]{3,9}\.? \d{1,2},? )\d{2,4}")
_FEWEST_JUDGED = 20
_FEWEST_DISTINCT = 10  # a list of breaches as ones and zeros also repeats itself
_MOST_TICK_DIGITS = 7
# The correlation of neighbouring values above which they are taken for levels. Losses of both
# signs get more room, since sums over overlapping periods are correlated too.
_LEVEL_CORRELATION = {"one_sign": 0.7, "both_signs": 0.98}


class UnclearDatesError(ValueError):
    """The index seems to hold dates, but they cannot be put in order."""


class Losses(NamedTuple):
    """Losses, oldest first, each with its label: a date, or whatever the index held."""

    labels: pd.Index
    values: Floats
    ranges: Floats | None = None


def as_frame(given: Any, name: str) -> pd.DataFrame:
    """A Series or array becomes one column. A column of dates becomes the index."""
    if isinstance(given, pd.Series):
        return given.to_frame(name if given.name is None else given.name)
    if not isinstance(given, pd.DataFrame):
        values = as_numbers(given, name)
        if values.ndim != 1:
            raise ValueError(f"{name} must have one dimension, not the shape {values.shape}.")
        return pd.DataFrame({name: values})
    dated = [each for each in given.columns if str(each).strip().lower() in _DATE_COLUMNS]
    return given.set_index(dated[0]) if dated else given


def as_numbers(given: Any, name: str) -> Floats:
    """A copy, with NaN for whatever marks a missing value."""
    if getattr(getattr(given, "dtype", None), "kind", "") in ("M", "m", "b", "c"):
        raise ValueError(f"{name} must be real numbers, not {given.dtype}.")
    try:
        if isinstance(given, pd.Series):
            return given.to_numpy(np.float64, copy=True, na_value=np.nan)
        if isinstance(given, np.ma.MaskedArray):
            return np.array(np.ma.filled(given.astype(np.float64), np.nan))
        return np.array(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a Series, array or list of numbers: {error}") from error


def given_losses(losses: Any, ranges: Any) -> Losses:
    """In the order given, with any missing values."""
    frame = as_frame(losses, "losses")
    if frame.shape[1] != 1:
        raise ValueError(
            f"losses must have one dimension, not the shape {frame.shape}. Pick one column; a "
            "frame of prices goes to `forecast(prices=...)`."
        )
    values = in_whole_ticks(as_numbers(frame.iloc[:, 0], "losses"))
    return Losses(frame.index, values, None if ranges is None else _ranges(ranges, frame.index))


def in_whole_ticks(losses: Floats) -> Floats:
    """Losses that are all short decimals but for rounding error become those decimals.

    In binary, 4.53 - 4.52 differs from 4.54 - 4.53. Equal steps must tie, as they do in `returns`,
    or some would count as exceeding a threshold that they equal.
    """
    known = losses[np.isfinite(losses)]
    if known.size < _FEWEST_JUDGED or not (largest := np.abs(known).max()) > 1e-12:
        return losses
    leading = -math.floor(math.log10(largest))
    for decimals in range(max(leading, 0), leading + _MOST_TICK_DIGITS):
        if np.abs(known - known.round(decimals)).max() < 1e-7 * 10.0**-decimals:
            return losses.round(decimals)
    return losses


def _ranges(ranges: Any, labels: pd.Index) -> Floats:
    is_labelled = isinstance(ranges, pd.Series) and not isinstance(labels, pd.RangeIndex)
    if is_labelled and not ranges.index.equals(labels):
        if not (ranges.index.is_unique and labels.isin(ranges.index).any()):
            raise ValueError("ranges and losses have different indexes, which cannot be matched.")
        ranges = ranges.reindex(labels)
    values = as_numbers(ranges, "ranges")
    if values.shape != labels.shape:
        raise ValueError(f"ranges has the shape {values.shape}, and losses {labels.shape}.")
    if (wrong := np.flatnonzero((values < 0.0) | np.isinf(values))).size:
        raise ValueError(
            f"ranges[{wrong[0]}] is {values[wrong[0]]}; a range is finite and not negative, or NaN."
        )
    return values


def in_date_order(losses: Losses) -> Losses:
    """Without dates, the order given is taken to be oldest first."""
    labels, order = date_order(losses.labels)
    ranges = None if losses.ranges is None else losses.ranges[order]
    return Losses(labels, losses.values[order], ranges)


def date_order(index: pd.Index) -> tuple[pd.Index, np.ndarray]:
    """The labels oldest first, as timestamps if they are dates, and the place that each had."""
    indexes, dates = np.arange(len(index)), _dates_of(index)
    if dates is None:
        return index, indexes
    if dates.hasnans:
        raise UnclearDatesError(f"Row {np.argmax(dates.isna())} has no date.")
    if not dates.is_monotonic_increasing:
        # Newest first is turned round whole, so that the events of one day are too.
        indexes = indexes[::-1] if dates.is_monotonic_decreasing else dates.argsort(kind="stable")
    return dates[indexes], indexes


def _dates_of(index: pd.Index) -> pd.DatetimeIndex | None:
    if isinstance(index, pd.MultiIndex):
        raise UnclearDatesError("The index has several levels; keep only that of the dates.")
    if isinstance(index, pd.PeriodIndex):
        return pd.DatetimeIndex(index.to_timestamp())
    if index.inferred_type in ("datetime64", "datetime", "date"):
        return _parsed(index)
    if index.empty or index.inferred_type not in ("string", "integer"):
        return None
    first = str(index[0]).strip()
    if index.inferred_type == "integer":
        if len(first) != len("YYYYMMDD"):
            return None
        dates = pd.to_datetime(index.astype(str), format="%Y%m%d", errors="coerce")
        return None if dates.hasnans else dates
    if _YEAR_FIRST.match(first):
        return _parsed(index.str.strip(), format="ISO8601")
    if _OTHER_DATE.match(first):
        raise UnclearDatesError(
            f"The index is text such as {first!r}; turn it into dates with `pandas.to_datetime`."
        )
    return None


def _parsed(index: pd.Index, **how: Any) -> pd.DatetimeIndex:
    try:
        return pd.DatetimeIndex(pd.to_datetime(index, **how))
    except (TypeError, ValueError) as error:
        cause = str(error).splitlines()[0].partition(". ")[0]
        raise UnclearDatesError(f"The index cannot be read as dates: {cause}.") from error


def label_text(label: Any) -> str:
    return str(label).removesuffix(" 00:00:00")


def resemble_levels(losses: Floats) -> bool:
    """Whether each lies close to the one before, as prices do and losses do not."""
    if losses.size < _FEWEST_JUDGED or np.unique(losses).size < _FEWEST_DISTINCT:
        return False
    scaled = losses / np.abs(losses).max()
    correlation = 1.0 - 0.5 * np.mean(np.diff(scaled) ** 2) / np.var(scaled)
    signs = "both_signs" if losses.min() < 0.0 < losses.max() else "one_sign"
    return bool(correlation > _LEVEL_CORRELATION[signs])


def levels_warning(losses: Floats) -> Caveat | None:
    steps = np.diff(losses)
    # Losses listed by size follow one another closely too.
    if (steps >= 0.0).all() or (steps <= 0.0).all() or not resemble_levels(losses):
        return None
    return OfFit.LIKE_LEVELS()
