"""What the samples, fits and diagnostics of a build cost, step by step, once compiled.

    python benchmarks/fit_diagnostics.py [PRICE_FILE] [--bootstrap N]

Without a file it uses the demo's S&P 500 index.
"""

import argparse
import tempfile
import time
from pathlib import Path

from tailhouse.assets.pipeline import builtin_pipeline, open_build
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.building.step_runner import run_step
from tailhouse.warehouse.workspace import Workspace

LAYERS = ("samples", "fits", "diagnostics")


def timed_build(home: Path, prices: Path, resamples: int) -> dict[str, float]:
    workspace = Workspace.locate(home)
    workspace.create()
    workspace.settings_file.write_text(f"history.models = []\nfits.bootstrap = {resamples}\n")
    seconds = {}
    with open_build(workspace, Request(paths=[prices]), Progress()) as build:
        for step in builtin_pipeline():
            started = time.process_time()
            if run_step(build, step) and build.catalog[step.name].layer in LAYERS:
                seconds[step.name] = time.process_time() - started
    return seconds


def demo_index(path: Path) -> Path:
    from skfolio.datasets import load_sp500_index

    load_sp500_index().to_csv(path)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prices", nargs="?", type=Path)
    parser.add_argument("--bootstrap", type=int, default=0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        prices = arguments.prices or demo_index(folder / "index.csv")
        timed_build(folder / "warm", prices, 0)
        seconds = timed_build(folder / "timed", prices, arguments.bootstrap)
    for step, spent in (seconds | {"total": sum(seconds.values())}).items():
        print(f"{step:<22}{spent:6.2f} s of CPU")


if __name__ == "__main__":
    main()
