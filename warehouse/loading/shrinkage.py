"""Notices a holdings file that has lost lines, as when its download was cut off."""

from collections import defaultdict

import pyarrow as pa

from ..duck import Connection
from ..reading.holdings.lines import CASH
from ..reading.refusals import listed
from ..reading.sheet import compute

_LEAST_SHARE = 0.25
_LAST_PRICES = "select symbol, arg_max(price, date) from prices where symbol in ? group by symbol"


def shrinkage(connection: Connection, earlier: pa.Table, later: pa.Table) -> str | None:
    """In words, if much of the book is gone from its last date, and nothing has taken its place.

    A sale leaves cash, a new holding or a quantity of 0.
    """
    before, after = (_last_lines(rows) for rows in (earlier, later))
    if not before or (before[0]["date"] > after[0]["date"] and len(later["date"].unique()) == 1):
        return None  # an earlier day's file, which came late
    symbols = sorted({line["symbol"] for line in before})
    prices = dict(connection.execute(_LAST_PRICES, [symbols]).fetchall()) | {CASH: 1.0}
    old, new = (_values(lines, prices) for lines in (before, after))
    gone = sorted(symbol for symbol in old if symbol not in new and old[symbol])
    total, lost = sum(old.values()), sum(old[symbol] for symbol in gone)
    gained = sum(max(new[symbol] - old.get(symbol, 0.0), 0.0) for symbol in new)
    if new.keys() - old.keys() or lost - gained < _LEAST_SHARE * total or not gone:
        return None
    return f"{listed(gone)}, about {lost / total:.0%} of what it held"


def _last_lines(rows: pa.Table) -> list[dict]:
    return rows.filter(compute.equal(rows["date"], compute.max(rows["date"]))).to_pylist()


def _values(lines: list[dict], prices: dict[str, float]) -> dict[str, float]:
    """Roughly: in each line's own currency, and with no value for a contract that gives none."""
    values: dict[str, float] = defaultdict(float)
    for line in lines:
        price = prices.get(line["symbol"], 0.0) if line["type"] in ("share", "cash") else 0.0
        price = (line["price"] or 100.0) / 100.0 if line["type"] == "bond" else price
        has_ended = (line["expiry"] or line["maturity"] or line["date"].max) <= line["date"]
        values[line["symbol"]] += (
            0.0 if has_ended else abs(line["market_value"] or line["quantity"] * price)
        )
    return values
