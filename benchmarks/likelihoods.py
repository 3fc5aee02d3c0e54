"""Do the fits reach the likelihood's maximum? Compares them with scipy's on real windows.

    python benchmarks/likelihoods.py [--windows-per-series 20] [--length 1000] [--models skew_t]

scipy fits each window twice, in decimal and in percent returns, and its better fit counts. One
with xi below -1 does not: the likelihood is unbounded there, so it is only where a search stopped.
"""

import argparse
import math
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats
from skfolio.datasets import load_sp500_dataset, load_sp500_index

from tailhouse.analytics import FitError, fit
from tailhouse.analytics.arrays import Floats

TOLERANCE = 0.01
PEERS: dict[str, Any] = {
    "student_t": stats.t,
    "skew_t": stats.nct,
    "gev": stats.genextreme,
    "gpd": stats.genpareto,
}


def real_windows(count: int, length: int) -> Iterator[tuple[str, Floats]]:
    prices = load_sp500_dataset().join(load_sp500_index())
    for symbol in prices:
        losses = -np.diff(np.log(prices[symbol].dropna().to_numpy()))
        for start in np.linspace(0, losses.size - length, count).astype(int):
            yield f"{symbol} from day {start}", losses[start : start + length]


def peer_likelihood(name: str, data: Floats) -> float:
    best, peer = -math.inf, PEERS[name]
    for unit in (1.0, 100.0):
        try:
            found = peer.fit(unit * data, **({"floc": 0.0} if name == "gpd" else {}))
            value = peer.logpdf(unit * data, *found).sum() + data.size * math.log(unit)
        except (OverflowError, stats.FitError):
            continue
        if {"gpd": found[0], "gev": -found[0]}.get(name, 0.0) >= -1.0:
            best = max(best, value)
    return best


def compare(name: str, windows: list[tuple[str, Floats]]) -> int:
    """Print the model's line, and return how many of its fits fell short."""
    statuses, gaps, started = Counter[str](), [], time.process_time()
    for label, losses in windows:
        try:
            model: Any = fit(name, losses)
        except FitError as error:
            statuses[error.status] += 1
            continue
        data = getattr(model, {"gev": "maxima", "gpd": "excesses"}.get(name, ""), losses)
        gaps.append(peer_likelihood(name, data) - model.log_likelihood)
        if gaps[-1] > TOLERANCE:
            print(f"  {label}: {gaps[-1]:.3f} below scipy, at {model.parameters}")
    unbounded = gaps.count(-math.inf)
    gaps = [gap for gap in gaps if gap > -math.inf]
    short = sum(gap > TOLERANCE for gap in gaps)
    print(
        f"{name}: {len(gaps)} ok, {dict(statuses) or 'none'} refused, {unbounded} more without "
        f"a valid peer; {short} below scipy and "
        f"{sum(gap < -TOLERANCE for gap in gaps)} above it by {TOLERANCE}; "
        f"worst shortfall {max(gaps):.2g} ({time.process_time() - started:.0f} s)",
        flush=True,
    )
    return short


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows-per-series", type=int, default=20)
    parser.add_argument("--length", type=int, default=1000)
    parser.add_argument("--models", nargs="+", choices=PEERS, default=list(PEERS))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # scipy's searches wander outside the support
    windows = list(real_windows(arguments.windows_per_series, arguments.length))
    raise SystemExit(1 if sum(compare(name, windows) for name in arguments.models) else 0)


if __name__ == "__main__":
    main()
