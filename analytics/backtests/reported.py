"""Backtests of forecasts that were made elsewhere, which may lack days or inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Flags, Floats, Integers
from ..forecasting.windows import clip_pit
from . import basel
from .faults import Evidence
from .magnitudes import Magnitudes
from .overlapping import run_overlap_backtests
from .result_columns import Columns, result_columns
from .suite import PIT_TESTS, SIZE_TESTS, run_backtests
from .tracks import BacktestResults, Counts, ForecastSeries, NoResult, Tracks

REPORTED = "reported"  # what such forecasts are called in the `model` column

_NO_VAR = NoResult("undefined", "Only ES is given at this confidence, and the tests need VaR too.")
_NO_ES = NoResult("undefined", "The test needs ES at the confidence of the VaR, and none is given.")
_NO_PIT = NoResult(
    "undefined", "The test needs pit, the forecast's distribution function at each day's loss."
)
_OVERLAPPING = NoResult("undefined", "The test takes the losses as separate, and these overlap.")
_ALLOWED_FOR = "The p-value allows for the overlap."


@dataclass(frozen=True)
class ReportedTrack:
    """Someone's forecasts at one confidence beside the losses, oldest first. NaN is no figure."""

    confidence: float
    loss: Floats
    value_at_risk: Floats
    expected_shortfall: Floats
    pit: Floats
    overlap: int = 1  # how many successive losses share a day, as those of a horizon do

    @property
    def is_tested(self) -> Flags:
        return ~np.isnan(self.loss) & ~np.isnan(self.value_at_risk)

    @property
    def breaches(self) -> Flags:
        """Whether each tested day was a breach."""
        return (self.loss > self.value_at_risk)[self.is_tested]

    def gaps(self, days: slice = slice(None)) -> tuple[int, int]:
        """How many of these days lack a VaR, and how many more lack a loss.

        Days before the first VaR are history, and a last day without a loss is yet to come.
        Neither is a gap.
        """
        has_var, has_loss = ~np.isnan(self.value_at_risk), ~np.isnan(self.loss)
        is_due = np.logical_or.accumulate(has_var)
        is_due[-1:] &= has_loss[-1:]
        return int((is_due & ~has_var)[days].sum()), int((is_due & has_var & ~has_loss)[days].sum())

    def backtest(self, days: slice = slice(None)) -> "TrackResults":
        """Every backtest over these days. One that lacks its input gives the reason."""
        is_tested = self.is_tested[days]
        daily = self.loss, self.value_at_risk, self.expected_shortfall, clip_pit(self.pit)
        track = ForecastSeries(self.confidence, *(values[days][is_tested] for values in daily))
        tracks = Tracks.of([track])
        counts = Counts.of(tracks)
        found, applies = run_backtests(counts, tracks), np.array([True])
        if self.overlap > 1:
            found = self._allowing_for_overlap(found, track)
        left_out = describe_gaps(*self.gaps(days))
        for name, results in found.items():
            if lacking := self._lacking_input(name, track):
                found[name] = results.unless((lacking, applies))
            elif left_out:
                found[name] = replace(results, warnings=((left_out, applies), *results.warnings))
        return TrackResults(counts, found)

    def recent_light(self) -> tuple[int, basel.TrafficLight] | None:
        """The breaches among the last 250 forecasts, and their light, if Basel's rule applies."""
        if self.breaches.size < basel.WINDOW or self.overlap > 1:
            return None
        recent = int(self.breaches[-basel.WINDOW :].sum())
        return recent, basel.traffic_light(recent, self.confidence)

    def evidence(self, labels: Sequence[str] | None) -> Evidence:
        """With its magnitudes if each day's `labels` are given, which may be empty."""
        results, recent = self.backtest(), self.recent_light()
        known = {name: values[0].item() for name, values in vars(results.counts).items()}
        known |= {"recent_breaches": recent and recent[0], "zone": recent and recent[1].zone}
        if labels is not None:
            sizes = Magnitudes.of(self.loss, self.value_at_risk, self.confidence, self.overlap)
            known |= {"magnitudes": sizes, "worst_date": labels[sizes.worst_day] if labels else ""}
        return Evidence.of(results.found, 0, known | {"overlap": self.overlap})

    def _allowing_for_overlap(
        self, found: dict[str, BacktestResults], track: ForecastSeries
    ) -> dict[str, BacktestResults]:
        applies = np.array([True])
        found = {name: each.unless((_OVERLAPPING, applies)) for name, each in found.items()}
        tests = run_overlap_backtests(*track[1:4], self.confidence, self.overlap).values()
        for name, test in zip(("binomial", "acerbi_szekely_z2"), tests, strict=True):
            found[name] = BacktestResults(
                np.array([test.statistic], float),
                np.array([test.p_value], float),
                ((NoResult(test.status, test.reason), applies),) if test.reason else (),
                tuple((text, applies) for text in (_ALLOWED_FOR, test.warning) if text),
            )
        return found

    def _lacking_input(self, test: str, tested: ForecastSeries) -> NoResult | None:
        has_es = not np.isnan(self.expected_shortfall).all()
        if has_es and np.isnan(self.value_at_risk).all():
            return _NO_VAR
        if self.overlap > 1 and test != "acerbi_szekely_z2":
            return None
        if test in SIZE_TESTS and not has_es:
            return _NO_ES
        return _NO_PIT if test in PIT_TESTS and np.isnan(tested.pit).any() else None


@dataclass(frozen=True)
class TrackResults:
    """The backtests of one track."""

    counts: Counts
    found: dict[str, BacktestResults]

    def columns(self) -> Columns:
        return result_columns(self.counts, self.found)


def describe_gaps(without_var: int, without_loss: int) -> str | None:
    """A sentence on the days that the tests pass over, if there are any."""
    parts = [
        f"{count:,} {'day' if count == 1 else 'days'} without {figure}"
        for count, figure in ((without_var, "a VaR"), (without_loss, "a P&L"))
        if count
    ]
    verb = "is" if without_var + without_loss == 1 else "are"
    return f"{' and '.join(parts)} {verb} left out." if parts else None


def with_lacking_inputs(
    found: dict[str, BacktestResults], tracks: Tracks
) -> dict[str, BacktestResults]:
    """For tracks among which some have no ES, or no `pit` on some day."""

    def count(applies: Flags) -> Integers:
        return tracks.count(tracks.days_where(applies).owner)

    has_days = tracks.n > 0
    lacking = dict.fromkeys(PIT_TESTS, (_NO_PIT, has_days & (count(np.isnan(tracks.pit)) > 0)))
    no_es = _NO_ES, has_days & (count(np.isnan(tracks.expected_shortfall)) == tracks.n)
    lacking |= dict.fromkeys(SIZE_TESTS, no_es)
    return found | {
        test: found[test].unless(why, *found[test].no_results) for test, why in lacking.items()
    }
