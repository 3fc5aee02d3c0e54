"""Carries a portfolio's factors and daily positions to the history, in tables kept by symbol."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Annotated

import numpy as np
import pyarrow as pa
from pydantic import Field, TypeAdapter

from ....analytics.books.ledger import Contract, Ledger
from ....analytics.books.positions import Sizing
from ....analytics.books.track import HeldDays
from ....analytics.instruments.bond import Bond
from ....analytics.instruments.forward import Forward
from ....analytics.instruments.future import Future
from ....analytics.instruments.option import Option
from ....analytics.market.factors import Levels
from ....analytics.market.market import Market
from ....analytics.market.prices import Prices
from ....analytics.signals import NO_SIGNALS, Signals
from ....warehouse.building.rows import Rows, nullable, records, repeated

_LEVEL_COLUMNS = "dates", "levels", "path", "noise"
_CONTRACT_COLUMNS = "listings", "quantities", "dates", "marks"


def held_days_queries(condition: str, of_days: str = "true") -> dict[str, str]:
    """The inputs that `read_held_days` takes."""
    of_days = f"{condition} and {of_days}"
    return {
        "days": f"from internal.portfolio_days where {of_days} order by symbol, as_of",
        "members": f"from internal.portfolio_members where {condition}",
        "levels": f"from internal.portfolio_levels where {condition}",
        "contracts": f"from internal.portfolio_contracts where {condition} order by symbol, number",
    }


def held_days_rows(
    name: str, held: HeldDays, set_position: float | None, *, is_own_window: bool
) -> Iterator[tuple[str, Rows]]:
    market, count, (_, position, is_of_gross) = held.market, held.as_of.size, held.sizing
    days = {
        "symbol": repeated(name, count),
        "as_of": held.as_of,
        "date": nullable(held.dates),
        "simple_return": nullable(held.returns),
        "is_own_window": np.full(count, is_own_window),
        **held.sizing._asdict(),
        "stated_position": np.where(is_of_gross, position, set_position or position),
    }
    yield "internal.portfolio_days", pa.table(days)
    weights = dict(zip(market.symbols, np.ascontiguousarray(held.weights.T), strict=True))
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
            "events": market.events.get(member),
            "named_proxy": market.named_proxies.get(member),
            "proxy_counts": [count for count, _ in steps.get(member, [])],
            "proxies": [proxy for _, proxy in steps.get(member, [])],
        }
        for member in sorted({*market.symbols, *proxies})
    ]
    yield "internal.portfolio_members", members
    levels = [
        {"symbol": name, "factor": factor} | dict(zip(_LEVEL_COLUMNS, each, strict=True))
        for factor, each in sorted(market.levels.items())
    ]
    yield "internal.portfolio_levels", levels
    contracts = [
        {"symbol": name, "number": number, "name": each.name}
        | {"instrument": _instruments().dump_json(each.instrument).decode()}
        | {column: getattr(each, column) for column in _CONTRACT_COLUMNS}
        for number, each in enumerate(held.ledger.contracts)
    ]
    yield "internal.portfolio_contracts", contracts


def read_held_days(
    inputs: Mapping[str, pa.Table], frequency: str, signals: Signals = NO_SIGNALS
) -> HeldDays:
    """The reverse of `held_days_rows`."""
    series, weights, named, events, plans = {}, {}, {}, {}, defaultdict(dict)
    for row in records(inputs["members"]):
        member = row["member"]
        series[member] = Prices(row["dates"], row["prices"])
        if row["weights"].size:
            weights[member] = row["weights"]
        if row["events"].size:
            events[member] = row["events"]
        if row["named_proxy"] is not None:
            named[member] = row["named_proxy"]
        for count, proxy in zip(row["proxy_counts"].tolist(), row["proxies"], strict=True):
            plans[member].setdefault(count, []).append(proxy)
    levels = {
        r["factor"]: Levels(*(r[c] for c in _LEVEL_COLUMNS)) for r in records(inputs["levels"])
    }
    contracts = [
        Contract(
            row["name"],
            _instruments().validate_json(row["instrument"]),
            *(row[c] for c in _CONTRACT_COLUMNS),
        )
        for row in records(inputs["contracts"])
    ]
    symbols, days = sorted(weights), inputs["days"]
    return HeldDays(
        ledger=Ledger(Market(symbols, series, named, plans, levels, signals, events), contracts),
        frequency=frequency,
        as_of=days["as_of"].to_numpy(),
        weights=np.column_stack([weights[symbol] for symbol in symbols]),
        sizing=Sizing(*(days[name].to_numpy() for name in Sizing._fields)),
        dates=days["date"].to_numpy(),
        returns=days["simple_return"].to_numpy(),
    )


@cache
def _instruments() -> TypeAdapter:
    return TypeAdapter(Annotated[Bond | Forward | Future | Option, Field(discriminator="kind")])
