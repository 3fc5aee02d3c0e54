"""What the tests share: simulated prices, real builds, and the reference data."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tailhouse.assets.pipeline import open_build
from tailhouse.warehouse import connect
from tailhouse.warehouse.building.publication import publish_sealed, seal_tables
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.building.step_runner import run_steps
from tailhouse.warehouse.catalog.builtin import builtin_catalog
from tailhouse.warehouse.storage.database import open_build_database
from tailhouse.warehouse.workspace import Workspace

ROOT = Path(__file__).parents[1]
REFERENCE_DATA = Path(os.environ.get("TAILHOUSE_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
TAILHOUSE = [sys.executable, "-m", "tailhouse.cli"]
# Settings for tests of the machinery, where the choice of models does not matter.
LIGHT = 'fits.models = ["historical", "gpd"]\nhistory.models = ["historical", "normal"]\n'


def reference_file(name):
    path = REFERENCE_DATA / name
    if not path.exists():
        pytest.skip(f"{name} is not cleared for redistribution: set TAILHOUSE_REFERENCE_DATA")
    return path


def to_last_digit(printed):
    """A printed figure, to one unit of its last digit."""
    return pytest.approx(float(printed), abs=10.0 ** -len(printed.partition(".")[2]), rel=0)


def simulated_prices(symbols=("AAA", "BBB"), days=700, seed=1, start="2015-01-01"):
    """Long-form prices with fat-tailed, independent returns."""
    generator = np.random.default_rng(seed)
    dates = pd.bdate_range(start, periods=days)
    frames = [
        pd.DataFrame(
            {
                "date": dates,
                "symbol": symbol,
                "close": 100 * np.exp(np.cumsum(0.008 * generator.standard_t(4, days))),
            }
        )
        for symbol in symbols
    ]
    return pd.concat(frames, ignore_index=True)


def prepare(home, prices=None, settings=None, name="prices.csv"):
    """Write a price file into the inbox, and the settings."""
    workspace = Workspace.locate(home)
    workspace.create()
    if prices is not None:
        prices.to_csv(workspace.inbox / name, index=False)
    if settings is not None:
        workspace.settings_file.write_text(settings, encoding="utf-8")
    return workspace


@cache
def empty_database():
    """Making its tables and comments takes a quarter of a small build."""
    with tempfile.TemporaryDirectory() as home:
        workspace = prepare(home)
        open_build_database(workspace, builtin_catalog(), print).close()
        return workspace.build_database.read_bytes()


def with_empty_tables(workspace):
    """If it is new, and has no SQL of its own."""
    kept = [*workspace.home.glob("**/*.duckdb"), *workspace.originals.iterdir()]
    if not kept and not any(workspace.sql.iterdir()):
        workspace.build_database.write_bytes(empty_database())
    return workspace


def publish_tables(running):
    """Without the report."""
    publish_sealed(running, seal_tables(running), lambda: None)


def build(home, prices=None, settings=None, progress=None, only=None, **request):
    """Run the steps and publish, as a command does, but without the report.

    `only` names the tables to make, with all that they read. Returns the names of the steps that
    changed a table.
    """
    workspace = with_empty_tables(prepare(home, prices, settings))
    with open_build(workspace, Request(**request), progress or Progress()) as running:
        if only:
            tables = {name for step in running.pipeline.upstream(only) for name in step.tables}
            running.request = replace(running.request, tables=tables)
        run_steps(running)
        publish_tables(running)
    return [name for name, outcome in running.outcomes.items() if outcome.has_changed]


def write_sql(home, **files):
    """Write the user's own SQL files, named without their suffix."""
    (home / "sql").mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (home / "sql" / f"{name}.sql").write_text(text, encoding="utf-8")


def run_with_source(package, script, *arguments):
    """Run Python on another copy of Tailhouse, uncompiled, and return what it prints."""
    guard = f"import tailhouse.sql; assert tailhouse.sql.__file__.startswith({str(package)!r})\n"
    result = subprocess.run(
        [sys.executable, "-c", guard + script, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": str(package.parent), "NUMBA_DISABLE_JIT": "1"},
        cwd=package.parent,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def published_version(home):
    """A build replaces the file, and any damage to it changes its time."""
    path = Workspace.locate(home).published
    status = path.stat()
    return path.parent, status.st_ino, status.st_ctime_ns


@lru_cache(3)
def reader(version):
    """Connecting takes ten times as long as most queries. It keeps writers out of that file."""
    return connect(version[0])


def query(home, sql, *parameters):
    """The result as a list of dictionaries."""
    return reader(published_version(home)).execute(sql, parameters).to_arrow_table().to_pylist()


def frame(home, sql, *parameters):
    return reader(published_version(home)).execute(sql, parameters).df()


def contents(home):
    """Every derived table's rows, for comparing two builds. The record of builds differs."""
    return dict(_contents(published_version(home)))


@lru_cache(3)
def _contents(version):
    derived = [t for t in builtin_catalog().values() if t.kind == "table" and t.layer != "record"]
    # The days over a limit are counted from that record.
    names = [t.name for t in derived if t.name != "internal.earlier_excesses"]
    columns = "columns(c -> c not in ('days_exceeded', 'exceeded_since'))"
    return {
        name: reader(version).execute(f"select {columns} from {name} order by all").to_arrow_table()
        for name in ["prices", *names]
    }


def differing_tables(first, second):
    return [name for name, rows in first.items() if not rows.equals(second[name])]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_until(condition, seconds=120, pause=0.05):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(pause)
    return result


def tailhouse(*arguments, **options):
    """Run the real command in its own process."""
    command = [*TAILHOUSE, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
