"""How well, and at what cost, a book is forecast for the holdings of its day.

python benchmarks/books.py quality    on simulated books of the demo's stocks that trade monthly
python benchmarks/books.py cost       of 500 holdings that change daily, against single series
"""

import argparse
import resource
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import stats
from simulated_market import simulated_market
from skfolio.datasets import load_sp500_dataset

from tailhouse.analytics.forecasting.history import forecast_histories
from tailhouse.analytics.forecasting.windows import Windows
from tailhouse.analytics.models.registry import MODELS
from tailhouse.assets.pipeline import open_build
from tailhouse.warehouse.building import step_runner
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.duck import Connection
from tailhouse.warehouse.storage.fingerprints import WHOLE
from tailhouse.warehouse.workspace import Workspace

CONFIDENCE, WINDOW, STOCKS_HELD = 0.99, 1000, 4
HOLDINGS, YEARS, SINGLE_SERIES = 500, 10, 30


def prepared(home: Path, prices: pd.DataFrame, settings: str) -> Workspace:
    workspace = Workspace(home)
    workspace.create()
    prices.to_parquet(workspace.inbox / "prices.parquet")
    workspace.settings_file.write_text(settings, encoding="utf-8")
    return workspace


def monthly_trades(prices: pd.DataFrame, swapped: int, seed: int) -> Iterator[dict[str, Any]]:
    """Each month some stocks are swapped for others, and the weights are drawn anew."""
    generator = np.random.default_rng(seed)
    held = list(generator.choice(prices.columns, STOCKS_HELD, replace=False))
    for date, row in prices.groupby(prices.index.to_period("M")).head(1).iterrows():
        sold = []
        for count in range(STOCKS_HELD, STOCKS_HELD - swapped, -1):
            sold.append(held.pop(generator.integers(count)))
        for _ in sold:
            held.append(generator.choice(prices.columns.difference([*held, *sold])))
        yield from ({"date": date, "symbol": symbol, "quantity": 0.0} for symbol in sold)
        for symbol, weight in zip(held, generator.dirichlet(np.ones(STOCKS_HELD)), strict=True):
            yield {"date": date, "symbol": symbol, "quantity": 1e6 * weight / row[symbol]}


def both_forecasts(connection: Connection, book: str, model: str) -> pd.DataFrame:
    """Beside ours, `ensemble` on the book's own past returns, whatever it held then."""
    query = (
        "select date, loss from losses where symbol = ? and frequency = 'daily' and tail = 'loss'"
    )
    own = connection.execute(f"{query} order by date", [book]).df()
    dates = own.date.to_numpy().astype("datetime64[D]")
    windows = Windows(own.loss.to_numpy().copy(), dates, np.array([CONFIDENCE]), WINDOW, WINDOW)
    (past,) = forecast_histories([MODELS["ensemble"]], windows)
    own = own[WINDOW:].assign(own_past=past.value_at_risk[:-1, 0])
    query = "select date, value_at_risk as held from var_es_history where symbol = ? and model = ?"
    return own.merge(connection.execute(query, [book, model]).df()).dropna()


def quality(folder: Path, books: int, swapped: int, model: str) -> None:
    prices, names = load_sp500_dataset(), [f"book_{number}" for number in range(books)]
    settings = f'history.models = ["{model}"]\nhistory.confidences = [{CONFIDENCE}]\n'
    for seed, name in enumerate(names):
        pd.DataFrame(monthly_trades(prices, swapped, seed)).to_csv(
            folder / f"{name}.csv", index=False
        )
        settings += f'portfolios.{name}.holdings = "{name}.csv"\n'
    workspace = prepared(folder, prices.rename_axis("date"), settings)
    with open_build(workspace, Request(), Progress()) as build, only_these_series(*names):
        for step in build.pipeline.upstream(["var_es_history"]):
            step_runner.run_step(build, step)
        found = [both_forecasts(build.connection, name, model) for name in names]
    print(f"{books} books of {STOCKS_HELD} stocks, {len(found[0])} days each, {model} at 99%")
    scores = {}
    for method in ("own_past", "held"):
        excesses = [(each.loss - each[method]).to_numpy() for each in found]
        scores[method] = np.array([np.mean(x * (CONFIDENCE - (x <= 0))) for x in excesses])
        p_values = [
            stats.binomtest(int((x > 0).sum()), x.size, 1 - CONFIDENCE).pvalue for x in excesses
        ]
        print(
            f"{method:9} quantile loss {1e4 * scores[method].mean():.3f} bp, breach rate "
            f"{np.mean(np.concatenate(excesses) > 0):.3%}, "
            f"{np.sum(np.array(p_values) > 0.05)} of {books} pass the binomial test"
        )
    gains = 1 - scores["held"] / scores["own_past"]
    print(
        f"held is {1 - scores['held'].mean() / scores['own_past'].mean():.1%} lower "
        f"({gains.min():.1%} to {gains.max():.1%} by book)"
    )


def only_these_series(*names: str) -> Any:
    """The holdings are series too, but their own cost is not the book's."""
    plan_step = step_runner.plan_step

    def narrowed(*given: Any, **options: Any) -> Any:
        plan = plan_step(*given, **options)
        kept = {part: known for part, known in plan.stale.items() if part in (WHOLE, *names)}
        return replace(plan, stale=kept)

    return patch.object(step_runner, "plan_step", narrowed)


def cpu_seconds(workspace: Workspace) -> float:
    """Of every step after the prices are loaded."""
    with open_build(workspace, Request(), Progress()) as build:
        step_runner.run_step(build, build.pipeline.maker["prices"])
        started = time.process_time()
        for step in build.pipeline:
            step_runner.run_step(build, step)
        return time.process_time() - started


def cost(folder: Path) -> None:
    prices, settings = (
        simulated_market(HOLDINGS, YEARS * 252),
        'portfolios.book.holdings = "book.csv"',
    )

    def book_seconds(name: str, prices: pd.DataFrame) -> float:
        workspace = prepared(folder / name, prices, settings)
        lines = prices.rename_axis(columns="symbol").stack().rename("quantity").reset_index()
        lines["quantity"] = np.random.default_rng(1).integers(50, 150, len(lines))
        lines.to_csv(workspace.home / "book.csv", index=False)
        with only_these_series("book"):
            return cpu_seconds(workspace)

    book_seconds("warm_up", prices.iloc[:300, :3])  # compiles, if need be
    singles = cpu_seconds(prepared(folder / "singles", prices.iloc[:, :SINGLE_SERIES], ""))
    book = book_seconds("book", prices)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{SINGLE_SERIES} single series of {YEARS} years: {singles:.1f} s of CPU")
    print(f"a book of {HOLDINGS} holdings: {book:.1f} s, {book / singles:.2f} times that")
    print(f"peak memory {peak:.2f} GB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=["quality", "cost"])
    parser.add_argument("--books", type=int, default=12)
    parser.add_argument("--swapped", type=int, default=1, help="stocks replaced each month")
    parser.add_argument("--model", default="pooled_gpd")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if options.measure == "cost":
            cost(Path(scratch))
        else:
            quality(Path(scratch), options.books, options.swapped, options.model)
