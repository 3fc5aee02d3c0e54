"""Carries a portfolio's prices and daily weights to the history step, in tables kept by symbol."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from ....analytics.arrays import Floats
from ....analytics.portfolios.forecasts import HeldDays
from ....analytics.portfolios.market import Market
from ....analytics.portfolios.panel import Prices
from ....analytics.portfolios.track import BookHistory
from ....warehouse.building.rows import Rows, nullable, records, repeated


def market_rows(
    name: str,
    market: Market,
    track: BookHistory,
    as_of: np.datetime64,
    today: Floats,
    *,
    is_own_window: bool,
) -> Iterator[tuple[str, Rows]]:
    """The rows of `internal.portfolio_days` and `internal.portfolio_members`."""
    days = {
        "symbol": repeated(name, track.as_of.size + 1),
        "as_of": np.append(track.as_of, as_of),
        "date": nullable(np.append(track.dates, np.datetime64("NaT", "D"))),
        "simple_return": nullable(np.append(track.returns, np.nan)),
        "is_own_window": np.full(track.as_of.size + 1, is_own_window),
    }
    yield "internal.portfolio_days", pa.table(days)
    weights = dict(zip(market.symbols, np.column_stack([track.weights, today]), strict=True))
    steps = {
        member: [(count, proxy) for count, chain in plan.items() for proxy in chain]
        for member, plan in market.plans.items()
    }
    proxies = {proxy for pairs in steps.values() for _, proxy in pairs}
    members = [
        {
            "symbol": name,
            "member": member,
            "dates": market.series[member].dates,
            "prices": market.series[member].values,
            "weights": weights.get(member),
            "named_proxy": market.named_proxies.get(member),
            "proxy_counts": [count for count, _ in steps.get(member, [])],
            "proxies": [proxy for _, proxy in steps.get(member, [])],
        }
        for member in sorted({*market.symbols, *proxies})
    ]
    yield "internal.portfolio_members", members


def read_held_days(days: pa.Table, members: pa.Table, frequency: str) -> HeldDays:
    """The reverse of `market_rows`, for rows in the order of their keys."""
    series, weights, named, plans = {}, {}, {}, defaultdict(dict)
    for row in records(members):
        member = row["member"]
        series[member] = Prices(row["dates"], row["prices"])
        if row["weights"].size:
            weights[member] = row["weights"]
        if row["named_proxy"] is not None:
            named[member] = row["named_proxy"]
        for count, proxy in zip(row["proxy_counts"].tolist(), row["proxies"], strict=True):
            plans[member].setdefault(count, []).append(proxy)
    symbols = sorted(weights)
    return HeldDays(
        market=Market(symbols, series, named, plans),
        frequency=frequency,
        as_of=days["as_of"].to_numpy(),
        weights=np.column_stack([weights[symbol] for symbol in symbols]),
        dates=days["date"].to_numpy(),
        returns=days["simple_return"].to_numpy(),
    )
