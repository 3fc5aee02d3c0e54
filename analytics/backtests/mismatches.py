"""Signs that forecasts and a P&L do not belong together, so that no test of them means much."""

import numpy as np
from scipy import special

from ..arrays import Floats
from .faults import REJECTION_LEVEL
from .misalignment import misalignment
from .reported import ReportedTrack

_FEWEST_FIGURES = 20  # to judge what a column holds
_UNIT_DOUBT = 20.0  # how many times larger or smaller than the P&L's large moves a VaR may be
_LONGEST_OVERLAP, _FEWEST_FOR_OVERLAP = 65, 100
_MISALIGNED = {
    ("early", "same_row"): "it moves with the P&L on its own row, as if made at that day's close. "
    "If each VaR is for the next row's P&L, set timing to next_row.",
    ("early", "next_row"): "it moves with the P&L that it should forecast. Check its dates.",
    ("late", "same_row"): "it answers a large P&L only two rows later. Check its dates.",
    ("late", "next_row"): "it answers a large P&L a day late. If each VaR is for its own row's "
    "P&L, set timing to same_row.",
    ("early", ""): "it moves with the P&L that it should forecast. Check its dates.",
    ("late", ""): "it answers a large P&L a day late. Check its dates.",
}


def mismatches(track: ReportedTrack, timing: str = "") -> list[str]:
    """`timing` is that of a desk's file."""
    if track.overlap == 1 and (days := seeming_overlap(track.loss)):
        return [
            f"The P&L looks like sums over {days} days that overlap, which breach in runs. If so, "
            f"set horizon to {days}."
        ]
    found = []
    if track.overlap > 1 and _are_separate(track.loss, track.overlap):
        found.append(
            f"The P&L does not look like sums over {track.overlap} days that overlap: one says "
            "little of the next. Is the horizon right?"
        )
    if track.overlap == 1 and (shift := misalignment(track.loss, track.value_at_risk)):
        found.append(f"The VaR seems a day out of line with the P&L: {_MISALIGNED[shift, timing]}")
    doubt = doubt_of_profit("P&L", 0.0 - track.loss, track)
    return [*found, doubt] if doubt else found


def hidden_breaches(track: ReportedTrack) -> tuple[str | None, bool]:
    """A sentence on the days inside it without a VaR, and whether their losses are too large."""
    known = np.flatnonzero(~np.isnan(track.value_at_risk))
    gaps = np.setdiff1d(np.arange(known[0], known[-1]), known) if known.size else known
    if not gaps.size:
        return None, False
    before = track.value_at_risk[known[known.searchsorted(gaps) - 1]]
    count = int(np.sum(track.loss[gaps] > before))
    chance = special.bdtrc(count - 1, gaps.size, 2.0 * (1.0 - track.confidence)) if count else 1.0
    sentence = f"Days without a VaR: {gaps.size:,}. On {count:,} the loss passed the last VaR."
    return sentence, bool(chance < REJECTION_LEVEL)


def _are_separate(profit: Floats, overlap: int) -> bool:
    """Sums that share all but one of h days have a correlation of 1 - 1 / h."""
    known = profit[~np.isnan(profit)]
    if known.size < _FEWEST_FOR_OVERLAP:
        return False
    known = np.clip(known, *np.quantile(known, [0.02, 0.98]))
    known -= known.mean()
    return bool(known[1:] @ known[:-1] < 0.5 * (1.0 - 1.0 / overlap) * (known @ known))


def seeming_overlap(profit: Floats) -> int | None:
    """The day that enters a sum of h days leaves it h steps later, which takes that step back."""
    steps = np.diff(profit[~np.isnan(profit)])
    if steps.size < _FEWEST_FOR_OVERLAP or not steps.any():
        return None
    steps = np.clip(steps, *np.quantile(steps, [0.02, 0.98]))
    lags = range(1, min(_LONGEST_OVERLAP, steps.size // 4) + 1)
    echoes = np.array([steps[lag:] @ steps[:-lag] for lag in lags]) / max(steps @ steps, 1e-300)
    return int(echoes.argmin()) + 1 if echoes.min() < -0.3 and echoes[0] > -0.2 else None


def is_running_total(profit: Floats) -> bool:
    """Independent figures lie at least as far from each other as from their median, whatever
    their tails and however the position grows. These lie under half as far.
    """
    known = profit[~np.isnan(profit)]
    if np.unique(known).size <= _FEWEST_FIGURES:
        return False
    return bool(np.abs(np.diff(known)).mean() < 0.5 * np.abs(known - np.median(known)).mean())


def doubt_of_profit(title: str, profit: Floats, track: ReportedTrack) -> str | None:
    value_at_risk = track.value_at_risk
    if track.overlap == 1 and is_running_total(profit):
        return f"The {title} looks like a running total: each figure is near the last."
    is_tested = ~np.isnan(profit + value_at_risk)
    moves, risks = profit[is_tested & (profit != 0)], value_at_risk[is_tested & (value_at_risk > 0)]
    if is_tested.sum() < _FEWEST_FIGURES or not (moves.size and risks.size):
        return None
    if moves.size >= _FEWEST_FIGURES and moves.min() > 0:
        return f"The {title} is never a loss, so no VaR could be breached. Has it lost its sign?"
    ratio = np.median(risks) / np.quantile(np.abs(moves), 0.9)
    if 1.0 / _UNIT_DOUBT < ratio < _UNIT_DOUBT:
        return None
    size = f"{ratio:,.0f} times" if ratio > 1.0 else f"1/{1.0 / ratio:,.0f} of"
    return f"The VaR is {size} a large day's {title}. Are both in the same unit?"
