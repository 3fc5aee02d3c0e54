"""A model's VaR and ES over several periods, from each trailing window.

Simulating paths from every window would take minutes a series, so a history has its own methods.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import cache
from typing import Any, NamedTuple, Self, cast

import numpy as np

from ..arrays import Floats, Integers, Values
from ..caveats import OfFit, from_bits, is_out_of_reach, join_warnings
from ..models.base import HorizonMethod, Model
from ..outcomes import OUTCOMES, Outcome, standing
from ..volatility.base import VolatilityModel
from ..volatility.filtered_sums import filtered_sums
from ..volatility.filters import active_periods
from .autocorrelation import autocorrelation_in_windows
from .compounding import Compounding
from .flat_payoffs import empirical_figures, guarded_figures
from .history import forecast_history
from .horizons import THIN_SPANS, too_few_spans
from .money import in_money
from .separate_windows import SeparateWindows, forecast_separate_windows
from .windows import Forecasts, Windows

# Overlapping spans and a fitted tail reach this many times as far as the separate spans alone.
_REACH = 4


class HorizonForecasts(NamedTuple):
    """A row for each window. VaR and ES have a column for each confidence; NaN means no figure."""

    outcomes: list[Outcome]
    counts: Integers  # of the returns used
    # At each confidence, the bits of the one-period fit's warnings, which hold at every horizon.
    fit_warnings: Integers
    value_at_risk: Floats
    expected_shortfall: Floats

    @classmethod
    def without_figures(cls, codes: Sequence[int] | Integers, levels: int) -> Self:
        shape, outcomes = (len(codes), levels), [OUTCOMES[code] for code in codes]
        counts, bits = np.zeros(len(codes), np.int64), np.zeros(shape, np.int32)
        return cls(outcomes, counts, bits, *np.full((2, *shape), np.nan))

    def standings(self, confidences: Floats, spans: Values, *, is_absolute: bool) -> list[Outcome]:
        """For each window and then each confidence. A window holds so many separate `spans`."""
        largest = np.fmax(self.value_at_risk, self.expected_shortfall)
        columns = np.broadcast_arrays(
            *(~np.isnan(self.value_at_risk), ~np.isnan(self.expected_shortfall), self.fit_warnings),
            is_out_of_reach(_REACH * np.reshape(spans, (-1, 1)), confidences),
            (largest > 1.0) & (not is_absolute),
        )
        outcomes = (outcome for outcome in self.outcomes for _ in confidences)
        return list(map(cache(_standing), outcomes, *(each.ravel().tolist() for each in columns)))


def _standing(
    fit: Outcome, has_var: bool, has_es: bool, bits: int, has_few_spans: bool, is_extreme: bool
) -> Outcome:
    own = [OfFit.FEW_SPANS()] * has_few_spans + [OfFit.EXTREME_LOSS()] * is_extreme
    warning = join_warnings(*from_bits(bits), fit.warning, *own) if has_var else None
    return standing(fit, has_var=has_var, has_es=has_es)._replace(warning=warning)


def history_method(model: type[Model]) -> HorizonMethod:
    """The model's own method where that is quick and sound at every confidence, else a stand-in."""
    if model.horizon_method in ("simulation", "tail_scaling"):
        return "filtered_sums" if model.follows_volatility else "square_root"
    return model.horizon_method


def forecast_horizons(
    model: type[Model],
    windows: Windows,
    horizons: Sequence[int],
    compounding: Compounding,
    span_losses: Mapping[int, Floats] | None = None,
    *,
    is_stretched: bool = False,
) -> dict[int, HorizonForecasts]:
    """The forecasts at each horizon, from one fit of each window.

    `span_losses` holds, by horizon, the loss over the span that begins with each of the windows'
    losses. It is for a book, whose untouched holdings do not compound as its periods' losses do.
    With `is_stretched`, the windows' own losses are already as large as the horizon's.
    """
    one_period, method, found = forecast_history(model, windows), history_method(model), {}
    warnings = in_money(model, one_period, None, **asdict(compounding)).warnings
    one_period = replace(one_period, warnings=warnings)
    for horizon in horizons:
        sums = span_losses[horizon] if span_losses else None
        counts, stretch = windows.ends - windows.starts, 1 if is_stretched else horizon
        with np.errstate(all="ignore"):  # failed windows run through the formulas too
            if method == "filtered_sums":
                fits = cast(type[VolatilityModel], model).fit_windows(windows)
                active = None if sums is None else sums[windows.shared(active_periods)[0]]
                options: dict[str, Any] = (
                    {"figures_of": guarded_figures} if windows.may_be_flat else {}
                )
                figures = filtered_sums(
                    fits,
                    windows.confidences,
                    horizon,
                    compounding,
                    active,
                    stretch=stretch,
                    **options,
                )
                counts = fits.counts
            elif method == "overlapping_sums":
                sums = compounding.over_spans(windows.losses, horizon) if sums is None else sums
                figures = _overlapping(model, windows, sums, horizon)
            else:
                figures = _square_root(model, windows, one_period, stretch, compounding)
        if windows.may_be_flat and sums is not None:
            figures = _or_empirical(np.array(figures), windows, one_period, sums, horizon)
            counts = windows.ends - windows.starts
        found[horizon] = _judged(windows, one_period, method, horizon, counts, *figures)
    return found


def _or_empirical(
    figures: Floats, windows: Windows, stretched: Forecasts, sums: Floats, horizon: int
) -> Floats:
    """Where flat payoffs leave no fit: the mean of the stretched figures and the spans' own."""
    for day in np.flatnonzero(~np.isfinite(figures).all(axis=(0, 2))):
        if (spans := sums[windows.starts[day] : max(windows.ends[day] - horizon + 1, 0)]).size:
            own = stretched.value_at_risk[day], stretched.expected_shortfall[day]
            figures[:, day] = 0.5 * (empirical_figures(spans, windows.confidences) + own)
    return figures


def _overlapping(
    model: type[Model], windows: Windows, sums: Floats, horizon: int
) -> tuple[Floats, Floats]:
    lasts = np.maximum(windows.ends - horizon + 1, windows.starts)
    spans = [slice(*pair) for pair in zip(windows.starts, lasts, strict=True)]
    summed = SeparateWindows(
        losses=[sums[span] for span in spans],
        dates=[windows.dates[span] for span in spans],
        realized=np.full(len(spans), np.nan),
        confidences=windows.confidences,
        options=windows.options,
    )
    (forecasts,) = forecast_separate_windows([model], summed)
    return forecasts.value_at_risk, forecasts.expected_shortfall


def _square_root(
    model: type[Model],
    windows: Windows,
    one_period: Forecasts,
    horizon: int,
    compounding: Compounding,
) -> tuple[Floats, Floats]:
    """The mean grows with the horizon, and the distance from it with the horizon's root."""
    if not model.follows_volatility:
        spans = zip(windows.starts, windows.ends, strict=True)
        mean = np.array([[windows.losses[start:end].mean()] for start, end in spans])
    elif "location" in model.parameter_names:
        mean = one_period.parameters[:, [model.parameter_names.index("location")]]
    else:
        mean = 0.0
    shocks = np.array([one_period.value_at_risk, one_period.expected_shortfall]) - mean
    figures = horizon * mean + compounding.repeated(shocks, math.sqrt(horizon))
    return figures[0], figures[1]


def _judged(
    windows: Windows,
    one_period: Forecasts,
    method: HorizonMethod,
    horizon: int,
    counts: Integers,
    value_at_risk: Floats,
    shortfall: Floats,
) -> HorizonForecasts:
    """Gives each window its status or warning, and withholds the figures of those that fail."""
    warnings = autocorrelation_in_windows(
        windows.losses,
        windows.starts,
        windows.ends,
        horizon,
        is_allowed_for=method == "overlapping_sums",
    )
    has_var, needs_spans, outcomes = np.isfinite(value_at_risk), method != "square_root", []
    days = one_period.outcome.tolist(), counts.tolist(), has_var.sum(axis=1), warnings
    for code, count, has_any, warning in zip(*days, strict=True):
        if OUTCOMES[code].status != "ok":
            outcomes.append(OUTCOMES[code])
        elif needs_spans and (reason := too_few_spans(count, horizon)):
            outcomes.append(Outcome("too_short", reason))
        elif needs_spans and not has_any:
            outcomes.append(Outcome("too_short", THIN_SPANS))
        else:
            outcomes.append(Outcome("ok", warning=join_warnings(*warning)))
    has_var &= np.array([[outcome.status == "ok"] for outcome in outcomes])
    has_es = has_var & np.isfinite(shortfall) & np.isfinite(one_period.expected_shortfall)
    figures = np.where(has_var, value_at_risk, np.nan), np.where(has_es, shortfall, np.nan)
    return HorizonForecasts(outcomes, counts, one_period.warnings, *figures)
