import gc
import os
import re
import shutil
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock
from hypothesis import settings

import support
from tailhouse.report import files

os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
os.environ.pop("TAILHOUSE_HOME", None)
# Each of the many commands that the tests start would otherwise compile the source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
gc.set_threshold(50_000)  # as the command does

# Every build syncs two databases to the disk, so they are kept in memory where there is room.
MEMORY = Path("/dev/shm")
has_room = os.access(MEMORY, os.W_OK) and shutil.disk_usage(MEMORY).free > 8e9
if has_room and not os.statvfs(MEMORY).f_flag & os.ST_NOEXEC:
    os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", str(MEMORY))

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# The kernels are compiled first, for the rest to find. The longest files follow, and the shortest
# come last, so that the workers end together.
FIRST = ("analytics", "assets/test_[bcd]", "test_installed", "assets", "warehouse/test_", "report")


def pytest_collection_modifyitems(items):
    def place(item):
        matches = (re.match(f"tests/{pattern}", item.nodeid) for pattern in FIRST)
        return next((place for place, match in enumerate(matches) if match), len(FIRST))

    items.sort(key=place)
    gc.freeze()  # or each full collection searches all that the imports made


@pytest.fixture
def no_report(monkeypatch):
    """Builds in this process draw no report, which is half their work."""
    monkeypatch.setattr(files, "draw_report", lambda database: "")
    monkeypatch.setattr(files, "write_report", lambda workspace: None)


@pytest.fixture(scope="session")
def common_folder(tmp_path_factory):
    """The same for all of this run's workers."""
    own = tmp_path_factory.getbasetemp()
    return own.parent if "PYTEST_XDIST_WORKER" in os.environ else own


@pytest.fixture(scope="session")
def built_once(common_folder):
    """Gives the workspace of this name, which the first worker to ask builds for all."""

    def home_of(name, build):
        home, mark = common_folder / name, common_folder / f"{name}.built"
        with FileLock(common_folder / f"{name}.lock"):
            if not mark.exists():
                home.mkdir(exist_ok=True)
                build(home)
                mark.touch()
        return home

    return home_of


@pytest.fixture(scope="session")
def light_home(built_once):
    """A built workspace of two series of 300 days, with the light settings. Tests only read it."""
    prices = support.simulated_prices(days=300)
    return built_once("light", lambda home: support.build(home, prices, support.LIGHT))


@pytest.fixture
def light_copy(light_home, tmp_path):
    return shutil.copytree(light_home, tmp_path / "home")


@pytest.fixture(scope="session")
def mixed_home(built_once):
    """A built workspace of ordinary and odd series, in both tails. Tests only read it."""
    return built_once("mixed", build_mixed)


def build_mixed(home):
    generator = np.random.default_rng(7)
    dates = pd.bdate_range("2015-01-01", periods=700)
    moves = 0.01 * generator.standard_t(4, 700)
    odd = {
        "CONSTANT": np.full(700, 5.0),
        "RISING": 100 * np.exp(np.cumsum(np.abs(moves))),
        "STALE": 100 * np.exp(np.cumsum(np.where(generator.random(700) < 0.8, 0.0, moves))),
        "WILD": 100 * np.exp(np.cumsum(np.clip(0.001 * generator.standard_t(0.7, 700), -3, 3))),
        "SHORT": np.array([10.0, 11.0, 10.5, 10.8, 10.2]),
        "SINGLE": np.array([10.0]),
    }
    frames = [
        pd.DataFrame({"date": dates[: len(closes)], "symbol": symbol, "close": closes})
        for symbol, closes in odd.items()
    ]
    support.build(
        home,
        pd.concat([support.simulated_prices(), *frames]),
        'tails = ["loss", "gain"]\nfrequencies = ["daily", "weekly"]\nposition = 1000\n'
        "[history]\nwindow = 500\n",
    )
