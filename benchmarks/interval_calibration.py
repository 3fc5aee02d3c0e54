"""Do 95% intervals cover the truth 95% of the time, and do 5% tests reject it 5% of the time?

    python benchmarks/interval_calibration.py [profile] [errors] [bootstrap] [tests] [--trials N]

Each trial draws independent losses from a known model and refits that model. Seeded.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from tailhouse.analytics import FitError
from tailhouse.analytics.diagnostics import goodness_of_fit
from tailhouse.analytics.diagnostics.intervals import (
    Interval,
    bootstrap_intervals,
    profile_intervals,
)
from tailhouse.analytics.models.base import Model
from tailhouse.analytics.models.gev import Gev
from tailhouse.analytics.models.gpd import Gpd
from tailhouse.analytics.models.jump_diffusion import JumpDiffusion
from tailhouse.analytics.models.normal import Normal
from tailhouse.analytics.models.normal_mixture import NormalMixture
from tailhouse.analytics.models.pareto_tail import ParetoTail
from tailhouse.analytics.models.power_law import PowerLaw
from tailhouse.analytics.models.registry import MODELS
from tailhouse.analytics.models.sample import Options, Sample
from tailhouse.analytics.models.skew_t import SkewT
from tailhouse.analytics.models.spliced import Spliced
from tailhouse.analytics.models.student_t import StudentT
from tailhouse.analytics.numerics.information import Z_95
from tailhouse.analytics.numerics.seeds import generator_for

SIZE = 1000
ONCE_IN_100_YEARS = 1.0 - 1.0 / 25_200

_T = StudentT(location=0.0, scale=0.008, df=4.0)
_GPD = Gpd(threshold=0.012, scale=0.007, xi=0.2, exceedance_rate=0.1)
# Exact Pareto tails, which begin below the lowest loss that any of these estimators uses.
_PARETO = PowerLaw(tail_index=3.0, anchor=0.01, anchor_rate=0.4, zeta=4e-7, threshold=0.01)
TRUTHS: dict[str, Model] = {
    "historical": _T,
    "normal": Normal(location=0.0, scale=0.01),
    "student_t": _T,
    "skew_t": SkewT(location=-0.002, scale=0.008, df=4.0, noncentrality=0.3),
    "normal_mixture": NormalMixture(location=0.0, weight=0.8, scale_1=0.007, scale_2=0.02),
    "jump_diffusion": JumpDiffusion(
        location=0.0, scale=0.009, jump_rate=0.04, jump_low=-0.08, jump_high=0.08
    ),
    "kernel": _T,
    "power_law": _PARETO,
    "tail_regression": _PARETO,
    "hill": _PARETO,
    "gev": Gev(location=0.013, scale=0.007, xi=0.2, block_size=21.0),
    "gpd": replace(_GPD, threshold=0.006, scale=0.0058, exceedance_rate=0.25),
    "spliced": Spliced(body=_T, lower=_GPD, upper=_GPD),
}

# What one trial found: by label, whether the interval covered or the test rejected.
Findings = Iterator[tuple[str, bool]]
Trial = Callable[[Model, Sample, Model, np.random.Generator], Findings]


def draw(truth: Model, size: int, generator: np.random.Generator) -> Sample:
    """Below a tail model's tail, the losses are uniform."""
    if isinstance(truth, Gev):
        return Sample(truth.quantile(generator.random(size)))
    top = truth.tail_start if isinstance(truth, Gpd | ParetoTail) else 0.0
    body = Sample(generator.uniform(top - 0.02, top, size))
    return Sample(truth.simulate_sample(body, generator).losses)


def covers(interval: Interval, truth: Model, confidence: float, figure: str) -> bool:
    lower, upper = (getattr(interval, f"{figure}_{end}") for end in ("lower", "upper"))
    return lower <= getattr(truth, figure)(confidence) <= (np.inf if upper is None else upper)


def coverage(intervals: list[Interval], truth: Model, confidences: list[float]) -> Findings:
    for interval, confidence in zip(intervals, confidences, strict=True):
        if interval.value_at_risk_lower is None or interval.expected_shortfall_lower is None:
            continue
        if confidence == ONCE_IN_100_YEARS:
            yield "100 years", covers(interval, truth, confidence, "value_at_risk")
            continue
        yield f"VaR {confidence:.1%}", covers(interval, truth, confidence, "value_at_risk")
        yield f"ES {confidence:.1%}", covers(interval, truth, confidence, "expected_shortfall")


def profile(model: Model, sample: Sample, truth: Model, generator: np.random.Generator) -> Findings:
    confidences = [0.95, 0.99, 0.999, ONCE_IN_100_YEARS]
    return coverage(profile_intervals(model.likelihood_region(), confidences), truth, confidences)


def errors(model: Model, sample: Sample, truth: Model, generator: np.random.Generator) -> Findings:
    for name, error in model.standard_errors().items():
        if not (isinstance(model, Gpd) and name == "scale"):  # it depends on the threshold
            yield name, abs(model.parameters[name] - truth.parameters[name]) <= Z_95 * error


def bootstrap(
    model: Model, sample: Sample, truth: Model, generator: np.random.Generator
) -> Findings:
    confidences = [level for level in (0.975, 0.99) if level >= model.lowest_confidence]
    found = bootstrap_intervals([model], sample, Options(), confidences, 199, generator)
    return coverage(found[model.name], truth, confidences)


def tests(model: Model, sample: Sample, truth: Model, generator: np.random.Generator) -> Findings:
    observed = model.observed(sample)
    assert observed is not None
    found = goodness_of_fit.statistics(observed)
    p_values, _ = goodness_of_fit.bootstrap_p_values(model, sample, Options(), found, 39, generator)
    if p_values is not None:
        for label, p_value in zip(("KS", "CvM", "AD"), p_values, strict=True):
            yield label, p_value <= 0.05
    yield (
        "textbook AD",
        goodness_of_fit.textbook_p_values(found, observed.ascending.size)[2] <= 0.05,
    )


def run(trial: Trial, name: str, size: int, trials: int) -> None:
    low, high = (0.03, 0.07) if trial is tests else (0.92, 0.98)
    found: dict[str, list[bool]] = defaultdict(list)
    for number in range(trials):
        generator = generator_for(trial.__name__, name, size, number)
        sample = draw(TRUTHS[name], size, generator)
        try:
            model = MODELS[name].fit(sample, Options())
        except FitError:
            continue
        for label, is_hit in trial(model, sample, TRUTHS[name], generator):
            found[label].append(is_hit)
    cells = [
        f"{label} {np.mean(hits):.1%}{'' if low <= np.mean(hits) <= high else ' (!)'}"
        for label, hits in found.items()
    ]
    fewest = min(map(len, found.values()))
    print(f"{trial.__name__} {name}, n = {size}, {fewest} trials: {'; '.join(cells)}", flush=True)


def main() -> None:
    def but(*names: str) -> list[tuple[str, int]]:
        return [(name, SIZE) for name in TRUTHS if name not in names]

    plans: dict[str, tuple[Trial, list[tuple[str, int]], int]] = {
        "profile": (profile, [(m, n) for m in ("gpd", "gev") for n in (250, SIZE, 5000)], 2000),
        "errors": (errors, but("historical", "kernel", "spliced"), 1000),
        "bootstrap": (bootstrap, but(), 400),
        "tests": (tests, but("historical", "kernel"), 1000),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(plans)}; default: all")
    parser.add_argument("--trials", type=int)
    parser.add_argument("--models", nargs="+", choices=TRUTHS, default=list(TRUTHS))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(plans):
        parser.error(f"there is no part {unknown.pop()!r}")
    for trial, cases, trials in (plans[part] for part in arguments.parts or plans):
        for name, size in cases:
            if name in arguments.models:
                run(trial, name, size, arguments.trials or trials)


if __name__ == "__main__":
    main()
