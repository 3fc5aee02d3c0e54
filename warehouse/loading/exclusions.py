"""The dates that the `excluded_dates` setting keeps out of every return."""

import datetime
from collections.abc import Iterator, Mapping

from ..duck import Connection
from ..errors import nearest


def store_exclusions(
    connection: Connection, excluded: Mapping[str, list[datetime.date]]
) -> list[str]:
    """Store those that have a price, and return a warning for the rest."""
    connection.execute("delete from internal.excluded_dates")
    wanted = [{"symbol": symbol, "date": day} for symbol, days in excluded.items() for day in days]
    if not wanted:
        return []
    stored = connection.execute(
        """
        insert into internal.excluded_dates
        select symbol, date from prices
        semi join (select unnest(?, recursive := true)) using (symbol, date)
        returning symbol, date
        """,
        [wanted],
    ).fetchall()
    return list(_unmatched(connection, excluded, set(stored)))


def _unmatched(
    connection: Connection,
    excluded: Mapping[str, list[datetime.date]],
    stored: set[tuple[str, datetime.date]],
) -> Iterator[str]:
    query = "select distinct symbol from internal.loaded_symbols"
    known = {symbol for (symbol,) in connection.execute(query).fetchall()}
    for symbol, days in excluded.items():
        if symbol not in known:
            yield f"excluded_dates: no symbol {symbol!r} is loaded. {nearest(symbol, known)}"
        elif missing := [str(day) for day in days if (symbol, day) not in stored]:
            yield f"excluded_dates: {symbol} has no price on {', '.join(missing)}."
