"""What a backtest reads and what it answers. Each test takes many tracks at once, for speed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..arrays import Floats, Integers, Values

Mask = NDArray[np.bool_]

# Below this many, only the exact binomial p-value is reliable.
FEW_EXPECTED_BREACHES = 5.0


class ForecastSeries(NamedTuple):
    """One model's forecasts at one confidence, oldest first, on the days that have a VaR."""

    confidence: float
    loss: Floats
    value_at_risk: Floats
    expected_shortfall: Floats  # NaN where there is none
    pit: Floats


class Days(NamedTuple):
    """Some of each track's days: one track after another, and each oldest first."""

    owner: Integers  # the track
    day: Integers  # counted from the track's first
    place: Integers  # in the daily arrays of `Tracks`


@dataclass(frozen=True)
class Tracks:
    """Many tracks, each a stretch of the same daily arrays.

    Stretches may overlap, as a model's periods do, so a day is looked at once for them all.
    """

    # One entry a track:
    confidence: Floats
    start: Integers
    n: Integers
    # One entry a day. `loss` and `pit` may be shorter, and then count as repeated:
    loss: Floats
    value_at_risk: Floats
    expected_shortfall: Floats
    pit: Floats

    @classmethod
    def of(cls, tracks: Sequence[ForecastSeries]) -> Self:
        confidence, *daily = zip(*tracks, strict=True)
        n = np.array([track.loss.size for track in tracks])
        return cls(np.array(confidence), n.cumsum() - n, n, *map(np.concatenate, daily))

    @cached_property
    def breaches(self) -> Days:
        by_repeat = self.value_at_risk.reshape(-1, self.loss.size or 1)
        return self.days_where((self.loss > by_repeat).ravel())

    def days_where(self, applies: Mask) -> Days:
        """Each track's days among these, which should be few. They may repeat, as `pit` does."""
        places = applies.nonzero()[0]
        if applies.size < self.value_at_risk.size:
            places = np.add.outer(range(0, self.value_at_risk.size, applies.size), places).ravel()
        first, end = places.searchsorted([self.start, self.start + self.n])
        counts = end - first
        owner = np.repeat(np.arange(counts.size), counts)
        place = places[np.arange(owner.size) + (end - counts.cumsum())[owner]]
        return Days(owner, place - self.start[owner], place)

    def count(self, owner: Integers) -> Integers:
        """How often each track is named."""
        return np.bincount(owner, minlength=self.n.size)


@dataclass(frozen=True)
class Counts:
    """The days and breaches of each track, for the tests that need only counts.

    `entries`, `exits` and `repeats` count pairs of successive days.
    """

    confidence: Floats
    n: Integers
    breaches: Integers
    entries: Integers  # calm, then a breach
    exits: Integers  # a breach, then calm
    repeats: Integers  # a breach, then another

    @classmethod
    def of(cls, tracks: Tracks) -> Self:
        owner, day, _ = tracks.breaches
        is_repeat = (owner[1:] == owner[:-1]) & (day[1:] == day[:-1] + 1)
        breaches, repeats = tracks.count(owner), tracks.count(owner[1:][is_repeat])
        # Each run of breaches is entered and left once, unless it holds the first or the last day.
        runs = breaches - repeats
        entries = runs - tracks.count(owner[day == 0])
        exits = runs - tracks.count(owner[day == tracks.n[owner] - 1])
        return cls(tracks.confidence, tracks.n, breaches, entries, exits, repeats)

    @property
    def p(self) -> Floats:
        return 1.0 - self.confidence


class NoResult(NamedTuple):
    """Why a test gives no figure."""

    status: str
    reason: str


NO_FORECASTS = NoResult("too_short", "No forecast in the period has a VaR and a known loss.")
NO_BREACH = NoResult("undefined", "There was no breach.")
TOO_FEW_DAYS = NoResult("too_short", "There are too few forecasts for this test.")


@dataclass(frozen=True)
class BacktestResults:
    """One test's statistic and p-value for each track; NaN where one of `no_results` applies."""

    statistic: Floats
    p_value: Floats
    no_results: tuple[tuple[NoResult, Mask], ...] = ()  # the first that applies is reported
    warnings: tuple[tuple[str, Mask], ...] = ()

    @classmethod
    def chi_squared(cls, statistic: Floats, degrees: Values) -> Self:
        statistic = np.maximum(statistic, 0.0)  # rounding can take a likelihood ratio below zero
        if isinstance(degrees, int) and degrees <= 2:  # these have far quicker closed forms
            half = statistic / 2.0
            return cls(statistic, special.erfc(np.sqrt(half)) if degrees == 1 else np.exp(-half))
        return cls(statistic, special.chdtrc(degrees, statistic))

    def unless(self, *no_results: tuple[NoResult, Mask]) -> Self:
        """Withhold the figures where any of these applies."""
        blocked = reduce(np.logical_or, [applies for _, applies in no_results])
        statistic, p_value = np.where(blocked, np.nan, (self.statistic, self.p_value))
        return type(self)(statistic, p_value, no_results, self.warnings)
