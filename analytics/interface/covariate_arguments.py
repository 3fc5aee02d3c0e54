"""Takes what a user passes as covariates, and gives a column of numbers beside the losses."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Integers
from .series import UnclearDatesError, as_frame, as_numbers, date_order, label_text

_UNNAMED = "covariate"


def given_covariates(parameter: str, given: Any, losses: Any) -> dict[str, Floats]:
    """By name, in the order in which the losses were given."""
    if given is None:
        return {}
    if isinstance(given, Mapping | pd.DataFrame):
        columns = [(str(name), column) for name, column in given.items()]
    else:
        name = getattr(given, "name", None)
        columns = [(_UNNAMED if name is None else str(name), given)]
    if not columns:
        raise ValueError(f"{parameter} has no columns; leave it out for a fit without covariates.")
    found = {}
    for name, column in columns:
        if name in found:
            raise ValueError(f"{parameter} has two columns named {name!r}.")
        found[name] = _beside_losses(f"{parameter}[{name!r}]", column, losses)
    return found


def at_extremes(
    parameter: str, covariates: Mapping[str, Floats], rows: Integers
) -> dict[str, Floats]:
    """The covariates in these rows, where each must have an effect that can be told apart."""
    found, standardized = {}, []
    for name, column in covariates.items():
        values, place = column[rows], f"{parameter}[{name!r}]"
        if np.ptp(values) <= 1e-12 * np.abs(values).max():
            raise ValueError(
                f"{place} is constant: it is {values[0]:g} at all {rows.size} extremes that are "
                "fitted, so it can explain nothing. The fit has an intercept already."
            )
        standardized.append((values - values.mean()) / values.std())
        if np.linalg.matrix_rank(np.array(standardized), rtol=1e-6) < len(standardized):
            raise ValueError(
                f"{place} is a linear function of {', '.join(map(repr, found))} at the extremes "
                "that are fitted, so their effects cannot be told apart. Leave one out."
            )
        found[name] = values
    return found


def _beside_losses(place: str, column: Any, losses: Any) -> Floats:
    labels = as_frame(losses, "losses").index
    if np.ndim(column) != 1:
        raise ValueError(
            f"{place} must hold a covariate's value for each loss, not the shape "
            f"{np.shape(column)}. Pass a Series, or a frame or dict of columns."
        )
    has_index = isinstance(losses, pd.Series | pd.DataFrame)
    if has_index and isinstance(column, pd.Series) and not column.index.equals(losses.index):
        column = _matched(place, column, labels)
    if getattr(getattr(column, "dtype", None), "kind", "") == "b":
        column = pd.Series(column).astype("Float64")
    values = as_numbers(column, place)
    if values.size != labels.size:
        raise ValueError(f"{place} has {values.size} values, and there are {labels.size} losses.")
    if (wrong := np.flatnonzero(~np.isfinite(values))).size:
        cause = "missing" if np.isnan(values[wrong[0]]) else "infinite"
        raise ValueError(
            f"{place} is {cause} at {label_text(labels[wrong[0]])}. Every loss needs a finite "
            f"value, and {wrong.size} of {labels.size} have none."
        )
    return values


def _matched(place: str, column: pd.Series, labels: pd.Index) -> pd.Series:
    """Only dates may have rows to spare: spare row numbers suggest that one side was filtered."""
    if column.index.equals(labels):
        return column
    own, wanted = _as_dates(column.index), _as_dates(labels)
    if not own.is_unique:
        cause = f"it has {label_text(own[own.duplicated()][0])} more than once"
    elif (absent := wanted[~wanted.isin(own)]).size:
        cause = f"it has no row for {label_text(absent[0])}"
    elif own.size != wanted.size and not isinstance(own, pd.DatetimeIndex):
        cause = f"it has {own.size} rows, and they have {wanted.size}"
    else:
        return column.set_axis(own).reindex(wanted)
    raise ValueError(f"{place} is on another index than the losses: {cause}.")


def _as_dates(index: pd.Index) -> pd.Index:
    """In the order given; as it is, if it holds no dates."""
    try:
        dates, order = date_order(index)
    except UnclearDatesError:
        return index
    return dates[order.argsort()]
