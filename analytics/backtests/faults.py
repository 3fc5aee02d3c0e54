"""What a verdict rests on, and each way in which that can show a model to be wrong."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from .magnitudes import Magnitudes
from .tracks import BacktestResults

# Three tests are consulted at each confidence. At 5% each, most alarms would be false.
DOUBT_LEVEL, REJECTION_LEVEL = 0.01, 0.001
_MOST_PERSISTENCE, _SURE = 0.15, 2.58  # the second is in standard errors
_LEAST_REACH, _MOST_WORST = 0.5, 20.0


class Evidence(NamedTuple):
    """A model's backtests over its whole history at one confidence.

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
    rejections: tuple[str, ...] = ()  # the tests, of all, that reject it strongly
    magnitudes: Magnitudes = Magnitudes()  # only at the confidence nearest 99%
    worst_date: str = ""
    overlap: int = 1

    @classmethod
    def of(
        cls, found: Mapping[str, BacktestResults], track: int, counts: Mapping[str, Any]
    ) -> "Evidence":
        """From one track's results of `run_backtests`, and its other fields by their names."""
        p_values = {name: each.p_value.item(track) for name, each in found.items()}
        # Overlapping forecasts have only the second.
        shortfall = p_values["acerbi_szekely_z1"], p_values["acerbi_szekely_z2"]
        return cls(
            coverage_p_value=p_values["binomial"],
            independence_p_value=p_values["independence"],
            shortfall_p_value=shortfall[counts.get("overlap", 1) > 1],
            shortfall_ratio=1.0 - found["acerbi_szekely_z1"].statistic.item(track),
            shallow_p_value=1.0 - p_values["mcneil_frey"],
            rejections=tuple(name for name, p in p_values.items() if p < REJECTION_LEVEL),
            **{name: counts[name] for name in cls._fields if name in counts},
        )

    @property
    def expected(self) -> float:
        return self.n * (1.0 - self.confidence)

    @property
    def level(self) -> str:
        return f"{100 * self.confidence:g}%"

    @property
    def sizes(self) -> dict[str, float]:
        """Of each kind of fault, whether or not it is clear. Less is better."""
        rate = self.breaches / max(self.expected, 1e-300)
        return {
            "often": rate,
            "seldom": -rate,
            "clusters": self.repeats * self.n / max(self.breaches, 1) ** 2,
            "deep": self.shortfall_ratio,
            "red": self.recent_breaches or 0,
            "slow": self.magnitudes.persistence,
            "far": -self.magnitudes.reach,
            "dwarfed": self.magnitudes.worst,
        }

    def tally(self) -> str:
        times = "once" if self.breaches == 1 else f"{self.breaches:,} times"
        counted = f"Its {self.level} VaR was breached {times} in {self.n:,} forecasts"
        return f"{counted}, against {self.expected:,.1f} expected"

    def depth(self, error: str) -> str:
        if math.isnan(self.shortfall_ratio):
            return f"Its {self.level} ES is too {error} for the number and size of its breaches."
        return (
            f"Its {self.level} ES is too {error}: the losses beyond VaR averaged "
            f"{self.shortfall_ratio:.2f} times it."
        )

    def worst(self, noun: str = "loss") -> str:
        sizes, when = self.magnitudes, f", on {self.worst_date}" * bool(self.worst_date)
        usual, why = ("usual ", ", when VaR was 0") if sizes.is_of_usual else ("", "")
        times = f"{sizes.worst:,.1f} times its {usual}{self.level} VaR"
        return f"Its worst {noun} was {times}{when}{why}."

    @property
    def is_dwarfed(self) -> bool:
        return self.magnitudes.worst > _MOST_WORST


class Fault(NamedTuple):
    p_value: float  # DOUBT_LEVEL where there is none
    kind: str  # of `Evidence.sizes`
    confidence: float
    sentence: str

    @property
    def rejects(self) -> bool:
        """Only what understates risk can."""
        return self.kind != "seldom" and self.p_value < REJECTION_LEVEL


def faults(each: Evidence) -> Iterator[Fault]:
    """Those that are clear."""

    def fault(kind: str, sentence: str, p_value: float = DOUBT_LEVEL) -> Fault:
        return Fault(p_value, kind, each.confidence, sentence)

    if each.coverage_p_value < DOUBT_LEVEL:
        is_often = each.breaches > each.expected
        kind, words = ("often", "too often") if is_often else ("seldom", "it is too high")
        yield fault(kind, f"{each.tally()}: {words}.", each.coverage_p_value)
    by_chance = each.breaches**2 / max(each.n, 1)
    if each.independence_p_value < DOUBT_LEVEL and each.repeats > by_chance:
        sentence = (
            f"Its {each.level} breaches cluster: {each.repeats:,} came straight after another, "
            f"against {by_chance:,.1f} by chance."
        )
        yield fault("clusters", sentence, each.independence_p_value)
    if each.shortfall_p_value < DOUBT_LEVEL:
        yield fault("deep", each.depth("low"), each.shortfall_p_value)
    if each.zone == "red":
        counted = f"{each.recent_breaches} breaches in the last 250"
        yield fault("red", f"Its {each.level} traffic light is red: {counted}.")
    sizes = each.magnitudes
    if sizes.persistence > max(_MOST_PERSISTENCE, _SURE / math.sqrt(max(sizes.n, 1))):
        yield fault(
            "slow",
            "Its VaR does not follow volatility: after large moves, the next is large beside it "
            f"too (correlation {sizes.persistence:.2f}).",
        )
    # A few days may simply have been calm.
    if sizes.reach < _LEAST_REACH * min(sizes.n * (1.0 - each.confidence), 1.0) ** 0.5:
        yield fault(
            "far",
            f"Its {each.level} VaR is far too high: {each.level} of the moves, up or down, were "
            f"within {sizes.reach:.2f} times it.",
        )
    if each.is_dwarfed:
        yield fault("dwarfed", each.worst())
