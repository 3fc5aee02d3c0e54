"""Lays out what a portfolio holds today: weights, valuations, and losses under stress."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ....analytics.books.attribution import position_weights
from ....analytics.books.book import Book
from ....analytics.books.coverage import Coverage
from ....analytics.books.revaluation import unit_profits, unit_weights
from ....analytics.books.shocks import Shock, shocked
from ....analytics.books.stress_tests import Replay, Stress
from ....analytics.books.valuations import valuations
from ....analytics.outcomes import FitError
from ....warehouse.building.rows import Row
from ....warehouse.settings import Settings
from ....warehouse.settings.portfolios import WORST_SPANS
from .inputs import as_period


def weight_rows(book: Book, gaps: Coverage) -> Iterator[Row]:
    universe, contracts = book.universe, {each.name: each for each in book.today.contracts}
    for name, weight in position_weights(book).items():
        symbol = contracts[name].instrument.underlying.name if name in contracts else name
        dates, stretch = book.market.series[symbol].dates, gaps.proxies.get(symbol)
        yield {
            "portfolio": book.name,
            "symbol": name,
            "weight": weight,
            "amount": book.position * weight,
            "currency": universe.factors.currency(universe.terms[name])
            if name in contracts
            else universe.currencies.of(name),
            "first_date": dates[0].item(),
            "last_date": dates[-1].item(),
            "proxy": stretch and stretch.proxy,
            "beta": stretch and stretch.beta,
            "is_carried": symbol in gaps.carried,
        }


def valuation_rows(book: Book, net_value: float) -> list[Row]:
    found = valuations(book.today, net_value)
    return [{"portfolio": book.name} | each.scaled(book.scale)._asdict() for each in found]


def stress_rows(book: Book, settings: Settings) -> Iterator[Row]:
    """A scenario has a loss for every holding or for none."""
    held, weights = book.today, position_weights(book)
    rows = np.flatnonzero(held.weights)
    names = [*(book.market.symbols[row] for row in rows), *(each.name for each in held.contracts)]
    costless = {each.name for each in held.contracts if each.instrument.costs_nothing}
    for scenario, (kind, run) in _scenarios(book, settings).items():
        key = {"portfolio": book.name, "scenario": scenario, "kind": kind}
        holdings = [
            key | {"symbol": name, "amount": book.position * weights[name]} for name in names
        ]
        try:
            stress = run()
        except FitError as error:
            yield from (row | {"status": error.status, "reason": error.reason} for row in holdings)
            continue
        shared = {"status": "ok", "warning": stress.warning}
        for name, date in (("start_date", stress.start_date), ("end_date", stress.end_date)):
            shared[name] = None if date is None else date.item()
        (moves,), units = unit_profits(held, rows, stress.scenario), unit_weights(held, rows)
        for row, move, unit in zip(holdings, moves.tolist(), units.tolist(), strict=True):
            weight = weights[row["symbol"]]
            has_return = weight and row["symbol"] not in costless
            figures = {"simple_return": move * (unit / weight) if has_return else None}
            yield row | shared | figures | {"loss_amount": 0.0 - book.position * unit * move}


def _scenarios(book: Book, settings: Settings) -> dict[str, tuple[str, Callable[[], Stress]]]:
    replay, found = Replay(book), {}
    for name, period in settings.periods.items():
        if name != "all" and (period.start or period.end or period.years):
            found[name] = "period", partial(replay.period, *as_period(period).bounds(book.as_of))
    for name, days in WORST_SPANS.items():
        found[name] = "worst", partial(replay.worst, days)
    for name, scenario in settings.scenarios.items():
        found[name] = "shock", partial(shocked, book, Shock(name, **scenario.model_dump()))
    return found
