"""From a model's backtests to a word on whether to trust it, and the reasons."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..confidences import usual_first
from .tracks import BacktestResults

# Three tests are consulted at each confidence. At 5% each, most alarms would be false.
DOUBT_LEVEL, REJECTION_LEVEL = 0.01, 0.001
_FEWEST_FORECASTS = 250
_FEWEST_EXPECTED_BREACHES = 2.5
_FEWEST_SHALLOW_BREACHES = 20  # fewer often lack the rare deep loss that a right ES allows for


class Evidence(NamedTuple):
    """What a verdict rests on: a model's backtests over its whole history at one confidence.

    A p-value is NaN where its test gave none.
    """

    confidence: float
    n: int
    breaches: int
    repeats: int  # breaches that came straight after another
    coverage_p_value: float
    independence_p_value: float
    shortfall_p_value: float
    shortfall_ratio: float  # the mean of loss over ES, on the breaches
    recent_breaches: int
    zone: str | None
    shallow_p_value: float = math.nan  # that ES is too high

    @classmethod
    def of(
        cls, found: Mapping[str, BacktestResults], track: int, counts: Mapping[str, Any]
    ) -> "Evidence":
        """From one track's results of `run_backtests`, and its counts by their names here."""
        return cls(
            coverage_p_value=found["binomial"].p_value.item(track),
            independence_p_value=found["independence"].p_value.item(track),
            shortfall_p_value=found["acerbi_szekely_z1"].p_value.item(track),
            shortfall_ratio=1.0 - found["acerbi_szekely_z1"].statistic.item(track),
            shallow_p_value=1.0 - found["mcneil_frey"].p_value.item(track),
            **{name: counts[name] for name in cls._fields if name in counts},
        )

    @property
    def expected(self) -> float:
        return self.n * (1.0 - self.confidence)

    @property
    def level(self) -> str:
        return f"{100 * self.confidence:g}%"


class _Fault(NamedTuple):
    p_value: float
    can_reject: bool
    sentence: str


def judge(evidence: Sequence[Evidence]) -> tuple[str, str]:
    """A model's verdict (trusted, doubtful, rejected or untested) and its explanation."""
    faults = list(_worst_faults(evidence))
    sentences = [fault.sentence for fault in faults]
    sentences += [
        f"Its {each.level} traffic light is red: {each.recent_breaches} breaches in the last 250."
        for each in evidence
        if each.zone == "red"
    ][:1]
    # Too high an ES is said but not held against the model: a deeper loss would clear it.
    too_high = _too_high_shortfall(evidence)
    if any(fault.can_reject and fault.p_value < REJECTION_LEVEL for fault in faults):
        return "rejected", " ".join(sentences + too_high)
    if sentences:
        return "doubtful", " ".join(sentences + too_high)
    tested = [
        each
        for each in evidence
        if each.n >= _FEWEST_FORECASTS and each.expected >= _FEWEST_EXPECTED_BREACHES
    ]
    if not tested:
        return "untested", _why_untested(max(each.n for each in evidence))
    by_confidence = {each.confidence: each for each in tested}
    shown = by_confidence[usual_first(by_confidence)[0]]
    is_es_sound = not too_high and any(each.shortfall_p_value <= 1.0 for each in evidence)
    sound = "counts, clustering and ES" if is_es_sound else "counts and clustering"
    sentences = [f"{_count(shown)}.", f"Breach {sound} show no clear fault.", *too_high]
    if thin := [each.level for each in evidence if each not in tested]:
        sentences.append(f"The history is too short to vouch for {' or '.join(thin)}.")
    return "trusted", " ".join(sentences)


def on_modelled_profits(
    verdict: str, explanation: str, contracts: str, *, is_untestable: bool
) -> tuple[str, str]:
    """The verdict on a book whose realized profits on these contracts are a pricing model's."""
    source = f"The profits of {contracts} come from the pricing model, for want of their own prices"
    if not is_untestable:
        return verdict, f"{explanation} {source}."
    cause = f"{source}, and rest on a volatility that has no series under [implied_volatility]."
    return "untested" if verdict == "trusted" else verdict, f"{cause} {explanation}"


def _too_high_shortfall(evidence: Sequence[Evidence]) -> list[str]:
    """A sentence on the confidence where it is clearest, if it is clear at any."""
    clear = [
        each
        for each in evidence
        if each.shallow_p_value < REJECTION_LEVEL and each.breaches >= _FEWEST_SHALLOW_BREACHES
    ]
    clear.sort(key=lambda each: each.shallow_p_value)
    return [_depth(each, "high") for each in clear[:1]]


def _depth(each: Evidence, error: str) -> str:
    return (
        f"Its {each.level} ES is too {error}: the losses beyond VaR averaged "
        f"{each.shortfall_ratio:.2f} times it."
    )


def _why_untested(n: int) -> str:
    if n == 0:
        return "It has no past forecast to test."
    return f"Its past forecasts, {n:,} of them, are too few to tell."


def _count(each: Evidence) -> str:
    times = "once" if each.breaches == 1 else f"{each.breaches:,} times"
    counted = f"Its {each.level} VaR was breached {times} in {each.n:,} forecasts"
    return f"{counted}, against {each.expected:,.1f} expected"


def _worst_faults(evidence: Sequence[Evidence]) -> Iterator[_Fault]:
    """Of each kind, the confidence with the strongest evidence."""
    for faults in zip(*map(_faults, evidence), strict=True):
        if found := [fault for fault in faults if fault]:
            yield min(found)


def _faults(each: Evidence) -> tuple[_Fault | None, ...]:
    """Too many breaches, too few, clusters and too low an ES: None for each that is not clear."""
    often = seldom = clusters = deep = None
    if each.coverage_p_value < DOUBT_LEVEL:
        if each.breaches > each.expected:
            often = _Fault(each.coverage_p_value, True, f"{_count(each)}: too often.")
        else:
            seldom = _Fault(each.coverage_p_value, False, f"{_count(each)}: it is too high.")
    by_chance = each.breaches**2 / max(each.n, 1)
    if each.independence_p_value < DOUBT_LEVEL and each.repeats > by_chance:
        sentence = (
            f"Its {each.level} breaches cluster: {each.repeats:,} came straight after another, "
            f"against {by_chance:,.1f} by chance."
        )
        clusters = _Fault(each.independence_p_value, True, sentence)
    if each.shortfall_p_value < DOUBT_LEVEL:
        deep = _Fault(each.shortfall_p_value, True, _depth(each, "low"))
    return often, seldom, clusters, deep
