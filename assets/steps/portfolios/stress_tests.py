"""Puts a portfolio's holdings of today through the named periods, its worst spans and shocks."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from ....analytics.caveats import OfData, join_warnings
from ....analytics.outcomes import FitError
from ....analytics.portfolios.coverage import name_holdings
from ....analytics.portfolios.currencies import cash_currency
from ....analytics.portfolios.panel import gross_shares
from ....analytics.portfolios.stress_tests import Replay, Shocks, Stress
from ....warehouse.building.rows import Row
from ....warehouse.errors import nearest
from ....warehouse.settings.portfolios import WORST_SPANS
from .book import Book, period_bounds
from .currencies import setting_place


def stress_rows(book: Book) -> Iterator[Row]:
    """The rows of `stress_tests`. A scenario has a loss for every holding or for none."""
    rows = np.flatnonzero(book.weights)
    amounts = (book.position * book.weights[rows]).tolist()
    for scenario, (kind, run) in _scenarios(book).items():
        key = {"portfolio": book.name, "scenario": scenario, "kind": kind}
        held = [
            key | {"symbol": book.market.symbols[row], "amount": amount}
            for row, amount in zip(rows, amounts, strict=True)
        ]
        try:
            stress = run()
        except FitError as error:
            yield from (row | {"status": error.status, "reason": error.reason} for row in held)
            continue
        dates = {
            name: date.item()
            for name, date in (("start_date", stress.start_date), ("end_date", stress.end_date))
            if date is not None
        }
        for row, move in zip(held, stress.returns.tolist(), strict=True):
            figures = {"simple_return": move, "loss_amount": 0.0 - row["amount"] * move}
            yield row | dates | figures | {"status": "ok", "warning": stress.warning}


def _scenarios(book: Book) -> dict[str, tuple[str, Callable[[], Stress]]]:
    replay, found = Replay(book.market, book.weights, book.end), {}
    for name, period in book.settings.periods.items():
        if name != "all" and (period.start or period.end or period.years):
            found[name] = "period", partial(replay.period, *period_bounds(period, book.as_of))
    for name, days in WORST_SPANS.items():
        found[name] = "worst", partial(replay.worst, days)
    for name, scenario in book.settings.scenarios.items():
        found[name] = "shock", partial(_shocked, book, name, scenario.shocks)
    return found


def _shocked(book: Book, scenario: str, given: Mapping[str, float]) -> Stress:
    """A holding's own price and each rate that converts it move on their own, then multiply."""
    market, shares = book.market, gross_shares(book.weights)
    loaded = _loaded_shocks(book, scenario, given)
    shocks = Shocks(book.inputs.prices, loaded, book.frequency, book.settings.history.window)
    moves: dict[str, float | None] = {}

    def growth(symbol: str) -> float:
        if symbol not in moves:
            moves[symbol] = shocks.move(symbol)
        if (move := moves[symbol]) is None:
            raise FitError("too_short", f"{symbol} shares too few returns with the shocked series.")
        return 1.0 + move

    returns, by_proxy = [], {}
    for row in np.flatnonzero(book.weights).tolist():
        symbol = market.symbols[row]
        try:
            total = 1.0 if cash_currency(symbol) else growth(symbol)
        except FitError:
            stretches = market.filled(row, book.end).stretches
            if not stretches or stretches[0].proxy not in book.inputs.prices:
                raise
            proxy, beta, _ = stretches[0]
            total = max(1.0 + beta * (growth(proxy) - 1.0), 0.0)
            by_proxy[symbol] = shares[row], f"{proxy} with beta {beta:.2f}"
        for leg in book.pricing.route(symbol, market.series[symbol].dates[-1]):
            if not growth(leg.symbol):
                raise FitError("undefined", f"The rate {leg.symbol} would fall to zero.")
            total *= growth(leg.symbol) ** leg.power
        returns.append(total - 1.0)
    warning = join_warnings(*name_holdings(OfData.MOVED_BY_PROXY, by_proxy))
    return Stress(np.array(returns), warning=warning)


def _loaded_shocks(book: Book, scenario: str, given: Mapping[str, float]) -> dict[str, float]:
    """By loaded symbol. A pair of currencies stands for the series that quotes it."""
    place, found = setting_place(f"scenarios.{scenario}"), {}
    for name, shock in sorted(given.items()):
        symbol, move = name, shock
        if name not in book.inputs.prices and (leg := book.currencies.rates.quoting(name)):
            if shock == -1.0:
                raise FitError("undefined", f"{place}: the rate {name} cannot fall to zero.")
            symbol, move = leg.symbol, shock if leg.power > 0 else 1.0 / (1.0 + shock) - 1.0
        for each in name, symbol:
            book.inputs.require_prices(each, place, "shocked")
        if symbol not in book.inputs.prices:
            advice = nearest(symbol, book.inputs.loaded)
            raise FitError("unknown_symbol", f"{place}: there is no symbol {symbol!r}. {advice}")
        if symbol in found:
            raise FitError("undefined", f"{place}: it shocks {symbol} twice.")
        found[symbol] = move
    return found
