"""Keeps what each entry of the journal changes in `prices`, so that SQL can undo it."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from ..duck import Connection
from ..reading.prices.series import Series
from .stored import registered

_NONE = Series(np.empty(0, np.int32), np.empty(0))
_LAST_ENTRY = "select max(number) from internal.journal"
_INSERT = f"""
insert into internal.price_changes
select symbol, ({_LAST_ENTRY}), first_date, last_date, old_price
from loaded
"""


def compare(stored: Series | None, incoming: Series) -> tuple[np.ndarray, np.ndarray]:
    """Which of the incoming days are not stored, and which are stored with another value."""
    if stored is None or not len(stored.days):
        return np.ones(len(incoming.days), bool), np.zeros(len(incoming.days), bool)
    indexes = np.minimum(np.searchsorted(stored.days, incoming.days), len(stored.days) - 1)
    is_new = stored.days[indexes] != incoming.days
    return is_new, ~is_new & (stored.values[indexes] != incoming.values)


def note_changes(
    connection: Connection,
    stored: Mapping[str, Series],
    written: Mapping[str, Series | None],
    *,
    are_additions: bool = False,
) -> None:
    """For the journal's last entry. Unless they are additions, the `written` series are whole."""
    symbols, firsts, lasts, old_prices = [], [], [], []
    for symbol, new in written.items():
        old, new = stored.get(symbol, _NONE), new or _NONE
        added = new.days[compare(old, new)[0]]
        gaps = np.searchsorted(old.days, added)
        starts, ends = np.diff(gaps, prepend=-1) > 0, np.diff(gaps, append=len(old.days) + 1) > 0
        outdated = _NONE if are_additions else old.at(np.logical_or(*compare(new, old)))
        symbols += [symbol] * (starts.sum() + len(outdated.days))
        firsts += [added[starts], outdated.days]
        lasts += [added[ends], outdated.days]
        old_prices += [np.full(starts.sum(), np.nan), outdated.values]
    if symbols:
        rows = {
            "symbol": symbols,
            "first_date": pa.array(np.concatenate(firsts).astype(np.int32), pa.date32()),
            "last_date": pa.array(np.concatenate(lasts).astype(np.int32), pa.date32()),
            "old_price": pa.array(np.concatenate(old_prices), from_pandas=True),
        }
        with registered(connection, pa.table(rows)):
            connection.execute(_INSERT)


def forget_changes(connection: Connection) -> None:
    """Those of the journal's last entry."""
    connection.execute(f"delete from internal.price_changes where entry = ({_LAST_ENTRY})")
