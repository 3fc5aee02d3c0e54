"""`backtest` and `verdict`: the backtests for pandas Series and arrays."""

import warnings
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats
from ..backtests.mismatches import mismatches, seeming_overlap
from ..backtests.reported import REPORTED, ReportedTrack, describe_gaps
from ..backtests.verdict import judge
from .arguments import whole_number
from .series import as_frame, as_numbers, date_order, in_whole_ticks, label_text, resemble_levels

_SIGN_HINT = "A loss is minus the return or P&L, and VaR and ES are positive."


def backtest(
    losses: ArrayLike,
    value_at_risk: ArrayLike,
    confidence: float = 0.99,
    expected_shortfall: ArrayLike | None = None,
    pit: ArrayLike | None = None,
    horizon: int = 1,
) -> pd.DataFrame:
    """Test forecasts of VaR and ES, from any source, against the losses that followed.

    Series are aligned on their index, and dates are put in order. An array or list is read oldest
    first, and must be as long as the rest. A day without a VaR or a loss is left out, never taken
    as zero, and `warning` counts such days. A step of a quoted yield that equals VaR but for binary
    rounding is no breach.

    Parameters
    ----------
    losses
        Minus the returns, or minus the P&L.
    value_at_risk
        The VaR that was forecast for each loss, under that loss's date, as a positive figure in
        the unit of the losses. One number serves for every day.
    confidence
        The confidence of VaR and ES, such as 0.99.
    expected_shortfall
        The ES forecast for each loss, likewise. `acerbi_szekely_z1`, `acerbi_szekely_z2` and
        `mcneil_frey` need it.
    pit
        Each forecast's distribution function at its loss: near 1 for a large loss.
        `du_escanciano`, `du_escanciano_conditional` and `berkowitz` need it.
    horizon
        The periods of each loss and forecast, where one is made every period so that they overlap.
        Above 1, only `binomial` and `acerbi_szekely_z2` are run, and allow for the overlap.

    Returns
    -------
    A DataFrame with the columns of the table `backtests`, and a row for each of the 13 tests.
    A small `p_value` is evidence against the forecasts. A test that gives no figure has a `reason`.

    Raises
    ------
    ValueError
        For prices passed as losses, a negative VaR, ES below VaR, a repeated date, dates as text
        such as 01/02/2020, or Series with no date in common.

    Examples
    --------
    >>> losses = [2.0] * 17 + [0.0] * 1026
    >>> tests = backtest(losses, value_at_risk=1.0, confidence=0.99).set_index("test")
    >>> print(f"{tests.statistic['kupiec']:.4f} {tests.p_value['kupiec']:.3f}")
    3.5118 0.061
    """
    track, _ = _track(losses, value_at_risk, confidence, expected_shortfall, pit, horizon)
    if track.overlap == 1 and (periods := seeming_overlap(track.loss)):
        doubt = f"losses looks like overlapping sums of {periods} periods. Pass horizon={periods}."
        warnings.warn(doubt, stacklevel=2)
    name = getattr(losses, "name", None)
    key = {
        "symbol": name if isinstance(name, str) else None,
        "period": "all",
        "tail": "loss",
        "model": REPORTED,
        "confidence": track.confidence,
    }
    return pd.DataFrame(key | track.backtest().columns())


class Verdict(NamedTuple):
    """As in the tables `verdicts` and `latest_risk`."""

    verdict: str
    explanation: str
    traffic_light: str | None


def verdict(
    losses: ArrayLike,
    value_at_risk: ArrayLike,
    confidence: float = 0.99,
    expected_shortfall: ArrayLike | None = None,
    pit: ArrayLike | None = None,
    horizon: int = 1,
) -> Verdict:
    """Say whether forecasts of VaR and ES can be trusted, as a warehouse would.

    Parameters
    ----------
    losses
        Minus the returns, or minus the P&L. Every argument is as for `backtest`.
    value_at_risk
    confidence
    expected_shortfall
    pit
    horizon

    Returns
    -------
    `verdict` is "trusted", "doubtful", "rejected" or "untested", and `explanation` gives the
    evidence. `traffic_light` is Basel's; None for under 250 forecasts, or with a horizon.

    Examples
    --------
    >>> import numpy as np
    >>> losses = np.random.default_rng(1).normal(size=1000)
    >>> verdict(losses, 2.33).verdict, verdict(losses, 23.3).verdict
    ('trusted', 'doubtful')
    """
    track, index = _track(losses, value_at_risk, confidence, expected_shortfall, pit, horizon)
    labels = list(map(label_text, index)) if isinstance(index, pd.DatetimeIndex) else []
    evidence = track.evidence(labels)
    word, explanation = judge([evidence], mismatches(track))
    left_out = describe_gaps(*track.gaps())
    return Verdict(word, f"{explanation} {left_out}" if left_out else explanation, evidence.zone)


def _track(
    losses: Any, value_at_risk: Any, confidence: Any, shortfall: Any, pit: Any, horizon: Any
) -> tuple[ReportedTrack, pd.Index]:
    _check_confidence(confidence)
    overlap = whole_number("horizon", horizon, 1)
    days = _aligned(
        losses=losses, value_at_risk=value_at_risk, expected_shortfall=shortfall, pit=pit
    )
    loss, given_var, *others = np.ascontiguousarray(days.to_numpy().T)
    if overlap == 1 and not seeming_overlap(loss):
        _check_losses(loss[~np.isnan(loss)])
    loss, given_var = _with_ties(loss, given_var)
    track = ReportedTrack(float(confidence), loss, given_var, others[0], others[1], overlap)
    _check_forecasts(track, days.index)
    return track, days.index


def _check_confidence(confidence: Any) -> None:
    if not isinstance(confidence, Real) or isinstance(confidence, bool):
        raise ValueError(
            f"confidence is one number, such as 0.99, not a {type(confidence).__name__}. "
            "Call backtest once for each confidence, and pass ES as expected_shortfall=..."
        )
    level = float(confidence)
    if not 0.5 <= level < 1.0:
        meant = level / 100.0 if 50.0 <= level < 100.0 else 1.0 - level
        hint = f" Did you mean {meant:g}?" if 0.5 <= meant < 1.0 else ""
        raise ValueError(f"confidence is at least 0.5 and below 1, not {level:g}.{hint}")


def _aligned(**given: Any) -> pd.DataFrame:
    """The inputs as columns of floats, oldest first."""
    inputs = {name: _as_floats(name, values) for name, values in given.items()}
    if np.ndim(inputs["losses"]) == 0 or not len(inputs["losses"]):
        raise ValueError("losses is a Series or an array, with a loss for each day.")
    if given["value_at_risk"] is None:
        raise ValueError("value_at_risk is a Series, an array or one number, not None.")
    series = {name: each for name, each in inputs.items() if isinstance(each, pd.Series)}
    leader = next(iter(series), "losses")
    index = series[leader].index if series else pd.RangeIndex(len(inputs["losses"]))
    for name, values in inputs.items():
        if np.ndim(values) and name not in series and len(values) != len(index):
            raise ValueError(
                f"{name} has {len(values):,} values, and {leader} {len(index):,}. "
                "Give both as Series to align them by date."
            )
    columns = {
        name: _by_date(name, series[name] if name in series else pd.Series(values, index))
        for name, values in inputs.items()
        if np.ndim(values)
    }
    days = columns["losses"].index
    for name, column in columns.items():
        if not column.index.isin(days).any():
            raise ValueError(
                f"losses and {name} have no date in common: their indexes start with "
                f"{list(days[:1])} and {list(column.index[:1])}."
            )
    frame = pd.concat(columns, axis=1, sort=False)
    if isinstance(frame.index, pd.DatetimeIndex) or days.is_monotonic_increasing:
        frame = frame.sort_index()
    constants = {name: values for name, values in inputs.items() if name not in columns}
    return frame.assign(**constants).reindex(columns=list(given))


def _as_floats(name: str, values: Any) -> Any:
    """A Series, an array or a number. What was not given is NaN."""
    if isinstance(values, pd.DataFrame):
        values = as_frame(values, name)
        if values.shape[1] != 1:
            raise ValueError(f"{name} is a frame of {values.shape[1]} columns. Pass one of them.")
        values = values.iloc[:, 0]
    numbers = as_numbers(values, name)
    if numbers.ndim > 1:
        raise ValueError(f"{name} must have one dimension, not the shape {numbers.shape}.")
    if np.isinf(numbers).any():
        raise ValueError(f"{name} has an infinite value. Give NaN for a day without a figure.")
    if isinstance(values, pd.Series):
        return pd.Series(numbers, values.index)
    return numbers if numbers.ndim else numbers.item()


def _by_date(name: str, series: pd.Series) -> pd.Series:
    """In date order, and without the undated forecast that looks ahead."""
    if not isinstance(series.index, pd.MultiIndex):  # which `date_order` refuses
        series = series.loc[series.index.notna()]
    labels, order = date_order(series.index)
    if labels.has_duplicates:
        raise ValueError(
            f"{name} has two rows for {label_text(labels[labels.duplicated()][0])}. "
            "Pass one series, tail, model and confidence at a time."
        )
    return pd.Series(series.to_numpy()[order], labels)


def _check_losses(loss: Floats) -> None:
    if not resemble_levels(loss):
        return
    doubt = (
        "losses looks like prices or levels: each value is near the last. Pass "
        "-np.log(prices).diff() for prices, and -levels.diff() for levels."
    )
    if loss.min() > 0.0 or loss.max() < 0.0:
        raise ValueError(doubt)
    warnings.warn(doubt, stacklevel=4)  # sums over long overlapping periods look the same


def _with_ties(loss: Floats, value_at_risk: Floats) -> tuple[Floats, Floats]:
    """The losses in whole ticks, as `forecast` takes them, and VaR likewise where the two tie.

    A VaR that is a quantile of the same unrounded steps has their rounding error too.
    """
    ticks = in_whole_ticks(loss)
    if np.array_equal(ticks, loss, equal_nan=True):
        return loss, value_at_risk
    is_tie = np.isclose(value_at_risk, ticks, rtol=1e-9, atol=0.0)
    return ticks, np.where(is_tie, ticks, value_at_risk)


def _check_forecasts(track: ReportedTrack, index: Any) -> None:
    def first(is_wrong: Flags) -> str:
        return label_text(index[is_wrong.argmax()])

    value_at_risk = track.value_at_risk
    if (is_negative := value_at_risk < 0.0).sum() > (value_at_risk > 0.0).sum():
        raise ValueError(f"value_at_risk is negative at {first(is_negative)}. {_SIGN_HINT}")
    if is_negative.any():  # a model does forecast a gain at times, for a series such as cash
        warnings.warn(
            f"value_at_risk is of mixed sign: it is negative at {first(is_negative)}, which "
            f"forecasts a gain. {_SIGN_HINT}",
            stacklevel=4,
        )
    if (is_low := track.expected_shortfall < value_at_risk - 1e-9 * np.abs(value_at_risk)).any():
        raise ValueError(
            f"expected_shortfall is below value_at_risk at {first(is_low)}. Both must be at the "
            f"same confidence. {_SIGN_HINT}"
        )
    if (is_outside := (track.pit < 0.0) | (track.pit > 1.0)).any():
        raise ValueError(f"pit is a probability, but is not from 0 to 1 at {first(is_outside)}.")
    # The distribution function of returns is near 0 where that of losses is near 1.
    at_breaches = track.pit[track.loss > value_at_risk]
    if (at_breaches < 0.5).sum() > at_breaches.size / 2:
        raise ValueError("pit is low where the losses are large, as for returns. Pass 1 - pit.")
    if track.breaches.size >= 20 and track.breaches.mean() > 1.2 - track.confidence:
        warnings.warn(
            f"{track.breaches.mean():.0%} of the losses are above VaR. "
            "Are both in the same unit, and is the confidence right?",
            stacklevel=4,
        )
