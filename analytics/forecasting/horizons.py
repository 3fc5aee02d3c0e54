"""VaR and ES over several periods. Each model names its method in `horizon_method`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Floats
from ..caveats import Caveats, OfFit, small_sample
from ..models.base import Model, Risk
from ..models.historical import Historical
from ..models.sample import Options, Sample
from ..models.tail_losses import TailLosses
from .autocorrelation import autocorrelation_caveats
from .compounding import Compounding

_MOST_PATHS, _FEWEST_PATHS = 100_000, 20_000
_DRAWS = 5_000_000  # long horizons take fewer paths, to stay near this many draws
_FEW_PATHS_BEYOND = 50
_NOTABLE_ERROR = 0.05  # of a simulated ES, as a share of it
_FEWEST_SPANS = 5  # separate spans of the horizon that a sample must hold

ONE_PERIOD = "one_period"
THIN_SPANS = "Too few distinct spans of the horizon lie in the tail."


def horizon_risks(
    model: Model,
    sample: Sample,
    options: Options,
    confidences: Sequence[float],
    horizon: int,
    generator: np.random.Generator,
    *,
    is_log: bool,
    is_short: bool,
    is_absolute: bool = False,
) -> tuple[str, list[Risk]]:
    """The name of the method used, and the risk over `horizon` periods at each confidence."""
    if horizon == 1:
        return ONE_PERIOD, model.risks(confidences)
    compounding = Compounding(is_log, is_short, is_absolute)
    # An explosive path may overflow. The figures that it reaches are then withheld.
    with np.errstate(over="ignore", invalid="ignore"):
        match model.horizon_method:
            case "square_root":
                risks = [_square_root(model, risk, horizon) for risk in model.risks(confidences)]
            case "tail_scaling":
                risks = [_tail_scaled(model, risk, horizon) for risk in model.risks(confidences)]
            case "overlapping_sums":
                risks = _overlapping(model, sample, options, confidences, horizon, compounding)
            case "filtered_sums":
                risks = _filtered_sums(model, confidences, horizon, compounding)
            case "simulation":
                risks = _simulated(model, confidences, horizon, generator, compounding)
    is_allowed_for = model.horizon_method == "overlapping_sums"
    caveats = autocorrelation_caveats(sample.losses, horizon, is_allowed_for=is_allowed_for)
    return model.horizon_method, [
        risk if risk.value_at_risk is None else _mapped(risk, float, caveats) for risk in risks
    ]


def _mapped(risk: Risk, convert: Callable[[float], float], caveats: Caveats = ()) -> Risk:
    value_at_risk, shortfall = (
        None if figure is None else convert(figure)
        for figure in (risk.value_at_risk, risk.expected_shortfall)
    )
    tail = risk.tail and partial(_mapped_tail, risk.tail, convert)
    return Risk(value_at_risk, shortfall, risk.reason, risk.caveats + caveats, tail)


def _mapped_tail(find: Callable[[], TailLosses], convert: Callable[[float], float]) -> TailLosses:
    tail = find()
    return replace(tail, losses=np.vectorize(convert, otypes=[float])(tail.losses))


def _square_root(model: Model, risk: Risk, horizon: int) -> Risk:
    location = model.parameters.get("location", 0.0)
    return _mapped(
        risk,
        lambda figure: horizon * location + math.sqrt(horizon) * (figure - location),
    )


def _tail_scaled(model: Model, risk: Risk, horizon: int) -> Risk:
    """Far out in a power tail, a sum is as large as its largest term."""
    tail_index = getattr(model, "tail_index", None)
    if risk.value_at_risk is None:
        return risk
    if tail_index is None or not 0.0 < tail_index < math.inf:
        return Risk(None, None, "The fitted tail is not a power law, so it has no scaling rule.")
    if math.log(horizon) / tail_index > 100.0:
        return Risk(None, None, "The quantile is too large to compute.")
    caveats = (OfFit.TAIL_SCALED(), *[OfFit.BELOW_SQUARE_ROOT()] * bool(tail_index > 2.0))
    return _mapped(risk, lambda figure: figure * horizon ** (1.0 / tail_index), caveats)


def _overlapping(
    model: Model,
    sample: Sample,
    options: Options,
    confidences: Sequence[float],
    horizon: int,
    compounding: Compounding,
) -> list[Risk]:
    n = sample.losses.size
    if reason := too_few_spans(n, horizon):
        return [Risk(None, None, reason) for _ in confidences]
    summed = model.estimate(Sample(compounding.over_spans(sample.losses, horizon)), options)
    return [
        replace(summed.risk(c), caveats=model.caveats + _few_spans(n, horizon, c))
        for c in confidences
    ]


def _filtered_sums(
    model: Model, confidences: Sequence[float], horizon: int, compounding: Compounding
) -> list[Risk]:
    if reason := too_few_spans(model.n, horizon):
        return [Risk(None, None, reason) for _ in confidences]
    figures = model.filtered_sums(np.array(confidences, float), horizon, compounding)

    def quantile(levels: Floats) -> Floats:
        return model.filtered_sums(levels, horizon, compounding)[0]

    def tail_at(level: float) -> TailLosses:
        return TailLosses.of_quantiles(quantile, np.array([level]), is_light=model.has_light_tail)[
            0
        ]

    risks = []
    for level, value_at_risk, shortfall in zip(confidences, *figures, strict=True):
        caveats = model.caveats + model.caveats_at(level) + _few_spans(model.n, horizon, level)
        if not math.isfinite(value_at_risk):
            risks.append(Risk(None, None, THIN_SPANS))
        elif not math.isfinite(shortfall):
            reason = model.why_no_mean or "The tail of the losses over this horizon has no mean."
            risks.append(Risk(float(value_at_risk), None, reason, caveats))
        else:
            tail = partial(tail_at, level)
            risks.append(Risk(float(value_at_risk), float(shortfall), None, caveats, tail))
    return risks


def too_few_spans(n: int, horizon: int) -> str | None:
    """The reason that n returns give no figure from their overlapping spans, if there is one."""
    if n < _FEWEST_SPANS * horizon:
        return f"A horizon of {horizon} needs {_FEWEST_SPANS * horizon} returns; there are {n}."
    return None


def _few_spans(n: int, horizon: int, confidence: float) -> Caveats:
    return small_sample(n // horizon, confidence, "separate spans of the horizon")


def _simulated(
    model: Model,
    confidences: Sequence[float],
    horizon: int,
    generator: np.random.Generator,
    compounding: Compounding,
) -> list[Risk]:
    paths = min(max(_DRAWS // horizon, _FEWEST_PATHS), _MOST_PATHS)
    totals = [
        Historical(n=paths, ascending=np.sort(compounding.total(periods)))
        for periods in model.simulate_paths(horizon, paths, generator)
    ]
    risks = []
    for confidence in confidences:
        risk = _mean([each.risk(confidence) for each in totals])
        if model.why_no_mean and risk.value_at_risk is not None:
            risk = Risk(risk.value_at_risk, None, model.why_no_mean)
        caveats = model.caveats_at(confidence) + _simulation_caveats(totals, confidence, risk)
        tail = partial(_simulated_tail, model, totals, confidence)
        risks.append(replace(risk, caveats=model.caveats + caveats, tail=tail))
    return risks


def _simulated_tail(model: Model, totals: Sequence[Historical], confidence: float) -> TailLosses:
    """Paths are finitely many, so whether the tail is light is the model's to say."""
    losses = np.mean(
        [each.tail_losses(np.array([confidence]))[0].losses for each in totals], axis=0
    )
    return TailLosses.equally_likely(losses, is_light=model.has_light_tail)


def _simulation_caveats(totals: Sequence[Historical], confidence: float, risk: Risk) -> Caveats:
    paths = totals[0].n
    if (beyond := round(paths * (1.0 - confidence))) < _FEW_PATHS_BEYOND:
        return (OfFit.FEW_PATHS_BEYOND(count=beyond, paths=paths),)
    if not risk.expected_shortfall:
        return ()
    spreads = [each.ascending[-beyond:].std() for each in totals]
    error = math.hypot(*spreads) / (len(totals) * math.sqrt(beyond))
    is_noisy = error > _NOTABLE_ERROR * abs(risk.expected_shortfall)
    return (OfFit.NOISY_SHORTFALL(error=_NOTABLE_ERROR),) if is_noisy else ()


def _mean(risks: Sequence[Risk]) -> Risk:
    def mean(figures: Sequence[float | None]) -> float | None:
        known = [figure for figure in figures if figure is not None]
        return sum(known) / len(known) if len(known) == len(figures) else None

    return Risk(
        mean([risk.value_at_risk for risk in risks]),
        mean([risk.expected_shortfall for risk in risks]),
        next((risk.reason for risk in risks if risk.reason), None),
    )
