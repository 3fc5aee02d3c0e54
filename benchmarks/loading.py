"""Times loading a clean long CSV against DuckDB's own read_csv into a table.

python benchmarks/loading.py [MILLIONS_OF_ROWS] [--bars]

Both write to a database file and commit. Tailhouse's time also covers hashing the file, keeping a
copy, sorting, and the table's blocking checks.
"""

import argparse
import shutil
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tailhouse.assets.pipeline import open_build
from tailhouse.assets.steps.prices import STEPS
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.building.step_runner import run_step
from tailhouse.warehouse.duck import literal, open_duckdb
from tailhouse.warehouse.workspace import Workspace

DAYS = 6000
REPEATS = 3


class Seconds(NamedTuple):
    wall: float
    cpu: float


def timed(work: Callable[[], object]) -> Seconds:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return Seconds(time.perf_counter() - wall, time.process_time() - cpu)


def write_prices(
    path: Path, symbols: int, first_day: int, last_day: int, *, has_bars: bool
) -> None:
    """Date by date, as a file grows, which is the order that costs Tailhouse a sort."""
    bars = ", close as open, round(close + 1, 4) as high, round(close - 1, 4) as low"
    with open_duckdb() as connection:
        connection.execute(
            f"""
            copy (
                select
                    date '2000-01-01' + (i // $symbols)::integer as date,
                    'S' || (i % $symbols) as symbol,
                    round(100 + hash(i) % 20000 / 10000, 4) as close
                    {bars if has_bars else ""}
                from range($first::bigint, $stop::bigint) as counter (i)
            ) to {literal(str(path))}
            """,
            {"symbols": symbols, "first": first_day * symbols, "stop": (last_day + 1) * symbols},
        )


def duckdb_load(folder: Path, path: Path) -> Seconds:
    with open_duckdb(str(folder / "peer.duckdb")) as connection:
        query = "create table prices as select * from read_csv(?)"
        return timed(lambda: connection.execute(query, [str(path)]))


def tailhouse_load(folder: Path, *paths: Path) -> Seconds:
    with open_build(Workspace(folder / "home"), Request(paths=paths), Progress()) as build:
        _ = build.connection
        return timed(lambda: run_step(build, STEPS[0]))


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("millions", type=float, nargs="?", default=3)
    parser.add_argument("--bars", action="store_true", help="also write open, high and low")
    arguments = parser.parse_args()
    millions, write = arguments.millions, partial(write_prices, has_bars=arguments.bars)
    symbols = round(millions * 1e6 / DAYS)
    with tempfile.TemporaryDirectory() as scratch:
        prices, day, folder = (Path(scratch, name) for name in ("prices.csv", "day.csv", "run"))
        write(prices, symbols, 0, DAYS - 1)
        peers, ours = [], []
        for _ in range(REPEATS if millions < 10 else 1):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            peers.append(duckdb_load(folder, prices))
            ours.append(tailhouse_load(folder, prices))
        peer = min(peers)
        results = {"DuckDB read_csv": peer, "first load": min(ours)}
        results["the same file again"] = tailhouse_load(folder, prices)
        write(day, symbols, DAYS, DAYS)
        results["one more day, in a small file"] = tailhouse_load(folder, day)
        write(prices, symbols, 0, DAYS + 1)
        results["one more day, in the whole file"] = tailhouse_load(folder, prices)
    print(f"{symbols * DAYS:,} rows of {symbols:,} series")
    for name, (wall, cpu) in results.items():
        print(
            f"{name:32} {wall:6.2f} s ({wall / peer.wall:4.1f}x)"
            f"   CPU {cpu:6.2f} s ({cpu / peer.cpu:4.1f}x)"
        )


if __name__ == "__main__":
    main()
