"""What is said of a desk, in a warehouse or on the spot: its lights, verdict and Basel's tests."""

from collections.abc import Container, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Dates
from ..caveats import join_warnings
from . import basel
from .desk import Desk
from .reported import describe_gaps
from .tracks import NoResult
from .verdict import judge

EXCEPTION_TESTS = {"exceptions_99": 0.99, "exceptions_975": 0.975}
ATTRIBUTION_TESTS = ("spearman", "kolmogorov_smirnov", "attribution")
DESK_TESTS = (*EXCEPTION_TESTS, "multiplier", *ATTRIBUTION_TESTS)

_FEWEST_PAIRS = 200
_MOST_MISSING = 0.2  # of the days, for a verdict of trust
_FEW_DAYS = NoResult("too_short", f"Basel's test needs {basel.WINDOW} days.")
_NOT_DAILY = NoResult("undefined", "Basel's tests need daily figures.")
_NO_MODEL_PROFIT = NoResult("undefined", "The test needs the risk-theoretical P&L, model_profit.")
_FEW_PAIRS = NoResult("too_short", f"Fewer than {_FEWEST_PAIRS} of the days have both P&Ls.")
_HELD_BACK = (
    "Its figures are {zone}, but it stays {standing} until they are green and it also passes "
    "backtesting (MAR32.43 and 32.44)."
)
_NO_RANKS = NoResult("undefined", "One of the two P&Ls does not vary.")


class DeskTest(NamedTuple):
    """One of Basel's tests over the days up to a date: a row of `desk_tests`."""

    test: str
    date: Any
    n: int
    statistic: float | None = None
    outcome: str | None = None
    status: str = "ok"
    reason: str | None = None
    warning: str | None = None


def desk_verdict(desk: Desk) -> tuple[str, str]:
    """The verdict that a model of ours would get, unless the file itself gives cause for doubt."""
    main, doubts = desk.var_tracks[0], list(desk.doubts)
    for test, confidence in EXCEPTION_TESTS.items():
        *_, latest = _exception_tests(desk, test)
        if latest.outcome == "fail":
            doubts.append(
                f"It fails Basel's desk test at {100 * confidence:g}%: {latest.statistic:.0f} "
                f"exceptions in the last {latest.n} days, where "
                f"{basel.EXCEPTION_LIMITS[confidence]} are allowed."
            )
    missing = sum(main.gaps()) + (absent := desk.absent_days)
    if missing > _MOST_MISSING * (missing + main.breaches.size):
        doubts.append("So many days lack a figure that they could hide its breaches.")
    tracks = sorted(desk.var_tracks, key=lambda track: track.confidence)
    evidence = [track.evidence(desk.labels if track is main else None) for track in tracks]
    actual, worse = replace(main, loss=0.0 - desk.actual_profit).evidence(desk.labels), ""
    if actual.is_dwarfed:
        doubts.append(actual.worst("actual loss"))
    elif actual.magnitudes.worst > max(1.0, *(each.magnitudes.worst for each in evidence)):
        worse = actual.worst("actual loss")
    verdict, explanation = judge(evidence, doubts)
    no_row = f"Weekdays without a row: {absent:,}. Any that is no holiday may hide a breach."
    sentences = explanation, worse, describe_gaps(*main.gaps()), no_row * bool(absent)
    return verdict, " ".join(filter(None, sentences))


def desk_tests(desk: Desk) -> list[DeskTest]:
    """Each test on every day from its 250th. One that cannot be run has one row, with why."""
    exceptions = [row for test in EXCEPTION_TESTS for row in _exception_tests(desk, test)]
    multipliers = [_multiplier(row) for row in exceptions if row.test == "exceptions_99"]
    failed = {row.date for row in exceptions if row.outcome == "fail"}
    return [*exceptions, *multipliers, *_attribution_tests(desk, failed)]


def _exception_tests(desk: Desk, test: str) -> Iterator[DeskTest]:
    confidence = EXCEPTION_TESTS[test]
    tracks = [track for track in desk.var_tracks if track.confidence == confidence]
    has_var = ~np.isnan(tracks[0].value_at_risk[:-1]) if tracks else np.array([])
    if not has_var.any() or not _is_of_days(desk):
        no_var = NoResult("undefined", f"The test needs VaR at {100 * confidence:g}%.")
        yield _not_run(desk, test, no_var if _is_of_days(desk) else _NOT_DAILY)
        return
    days = slice(has_var.argmax(), -1)
    value_at_risk = tracks[0].value_at_risk[days]
    profits = [desk.profit] + ([] if np.isnan(desk.actual_profit).all() else [desk.actual_profit])
    counts = np.array([basel.count_exceptions(each[days], value_at_risk) for each in profits])
    missing = np.array(
        [basel.trailing(np.isnan(each[days] + value_at_risk)).sum(axis=1) for each in profits]
    )
    n, worse = min(basel.WINDOW, value_at_risk.size), counts.argmax(axis=0)
    for window, date in enumerate(_window_ends(desk.dates[days])):
        count, gaps = int(counts[worse[window], window]), missing[worse[window], window]
        notes = ["The count is that of the actual P&L."] if worse[window] else []
        notes += [f"Days without a P&L or a VaR make up {gaps} of the exceptions."] if gaps else []
        row = DeskTest(test, date, n, count, warning=" ".join(notes) or None)
        if count > basel.EXCEPTION_LIMITS[confidence]:  # more days could not undo it
            yield row._replace(outcome="fail")
        elif n < basel.WINDOW:
            yield row._replace(**_FEW_DAYS._asdict())
        else:
            yield row._replace(outcome="pass")


def _multiplier(exceptions: DeskTest) -> DeskTest:
    row = exceptions._replace(test="multiplier", statistic=None, outcome=None)
    if exceptions.statistic is None:
        return row
    if exceptions.n < basel.WINDOW:
        return row._replace(warning=None, **_FEW_DAYS._asdict())
    count = int(exceptions.statistic)
    zone = basel.traffic_light(count, 0.99).zone
    return row._replace(statistic=basel.multiplier(count), outcome=zone)


def _attribution_tests(desk: Desk, failed: Container[Any]) -> Iterator[DeskTest]:
    """`failed` has the dates on which it fails a test of its exceptions."""
    is_paired = ~np.isnan(desk.profit + desk.model_profit)
    if not is_paired.any() or not _is_of_days(desk):
        why = _NO_MODEL_PROFIT if _is_of_days(desk) else _NOT_DAILY
        yield from (_not_run(desk, test, why) for test in ATTRIBUTION_TESTS)
        return
    days = slice(is_paired.argmax(), -1)
    counts, correlations, distances = (
        each.tolist() for each in basel.attribution(desk.profit[days], desk.model_profit[days])
    )
    dates, is_short = _window_ends(desk.dates[days]), desk.dates[days].size < basel.WINDOW
    standing = "green"
    for date, n, correlation, distance in zip(dates, counts, correlations, distances, strict=True):
        if is_short or n < _FEWEST_PAIRS or np.isnan(correlation):
            why = _FEW_DAYS if is_short else _FEW_PAIRS if n < _FEWEST_PAIRS else _NO_RANKS
            yield from (DeskTest(test, date, n, **why._asdict()) for test in ATTRIBUTION_TESTS)
            continue
        zones = [basel.spearman_zone(correlation), basel.distance_zone(distance)]
        warning = f"Only {n} of the days have both P&Ls." if n < basel.WINDOW else None
        yield DeskTest("spearman", date, n, correlation, zones[0], warning=warning)
        yield DeskTest("kolmogorov_smirnov", date, n, distance, zones[1], warning=warning)
        zone = max(zones, key=basel.ZONES.index)
        may_return = zone == "green" and date not in failed
        standing = zone if may_return else max(zone, standing, key=basel.ZONES.index)
        if standing != zone:
            warning = join_warnings(warning, _HELD_BACK.format(zone=zone, standing=standing))
        yield DeskTest("attribution", date, n, None, standing, warning=warning)


def _is_of_days(desk: Desk) -> bool:
    return desk.is_daily and desk.horizon == 1


def _window_ends(dates: Dates) -> list[Any]:
    return dates[min(basel.WINDOW, dates.size) - 1 :].tolist()


def _not_run(desk: Desk, test: str, why: NoResult) -> DeskTest:
    return DeskTest(test, desk.dates[-2].item(), 0, **why._asdict())
