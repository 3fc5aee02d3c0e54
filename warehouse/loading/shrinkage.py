"""Notices a holdings file that has lost lines, as when its download was cut off."""

from collections import defaultdict

import pyarrow as pa

from ..duck import Connection
from ..reading.holdings.lines import CASH
from ..reading.refusals import listed
from ..reading.sheet import compute

# Less is enough where it is just the last lines that are gone.
_LEAST_SHARE, _LEAST_AT_END = 0.25, 0.1
_LAST_PRICES = "select symbol, arg_max(price, date) from prices where symbol in ? group by symbol"


def shrinkage(
    connection: Connection, earlier: pa.Table, later: pa.Table, *, is_rival: bool, is_open: bool
) -> str | None:
    """In words, if much of the book is gone from its last date, and nothing has taken its place.

    A sale leaves cash, a new holding or a quantity of 0. A rival is another file, in which nothing
    can have been bought if it has the same date. An open file does not end with a line's end.
    """
    before, after = (_last_lines(rows) for rows in (earlier, later))
    if not before or (before[0]["date"] > after[0]["date"] and len(later["date"].unique()) == 1):
        return None  # an earlier day's file, which came late
    symbols = sorted({line["symbol"] for line in (*before, *after)})
    prices = dict(connection.execute(_LAST_PRICES, [symbols]).fetchall()) | {CASH: 1.0}
    old, new = (_values(lines, prices) for lines in (before, after))
    if is_open and any(_is_cut_from(line, after[-1]) for line in before):
        del new[after[-1]["symbol"]]
    gone = [symbol for symbol in old if symbol not in new and old[symbol]]
    lost = sum(old[symbol] for symbol in gone)
    total = lost + sum(old[symbol] for symbol in old.keys() - {CASH, *gone})
    gained = sum(max(new[symbol] - old.get(symbol, 0.0), 0.0) for symbol in new)
    least = _LEAST_AT_END if gone == list(old)[-len(gone) :] else _LEAST_SHARE
    if is_rival and before[0]["date"] == after[0]["date"]:
        gained = 0.0
    elif not all(new[symbol] for symbol in new.keys() - old.keys()):
        return None  # it has bought something of unknown value
    if not gone or lost - gained < least * total:
        return None
    return f"{listed(sorted(gone))}, about {lost / total:.0%} of what it held"


def _is_cut_from(whole: dict, last: dict) -> bool:
    """Whether its quantity is the first digits of the earlier one."""
    old, new = (f"{line['quantity']:.0f}" for line in (whole, last))
    return whole["symbol"] == last["symbol"] and old != new and old.startswith(new)


def _last_lines(rows: pa.Table) -> list[dict]:
    is_last = compute.equal(rows["date"], compute.max(rows["date"]))
    return rows.filter(is_last).sort_by("line").to_pylist()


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
