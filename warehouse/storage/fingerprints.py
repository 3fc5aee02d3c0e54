"""What each table's rows were made from. A build recomputes the parts whose inputs differ."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pyarrow as pa

from ..catalog.tables import Table, catalog, digest, tables_in
from ..duck import Connection, identifier

WHOLE = ""  # the part that stands for a whole table


class Fingerprint(NamedTuple):
    recipe: str
    made_from: str
    identity: str


def stored_tables(names: Iterable[str]) -> list[str]:
    """The tables that hold the rows behind these tables and views."""
    return [name for name in _through_views(names) if not catalog()[name].is_view]


def view_versions(names: Iterable[str]) -> list[str]:
    return [catalog()[name].version for name in _through_views(names) if catalog()[name].is_view]


def _through_views(names: Iterable[str]) -> list[str]:
    reached = set(names)
    for name in list(reached):
        if catalog()[name].is_view:
            reached.update(_through_views(tables_in(catalog()[name].query)))
    return sorted(reached)


def read_fingerprints(
    connection: Connection, tables: Iterable[str]
) -> Mapping[str, dict[str, Fingerprint]]:
    rows = connection.execute(
        """
        select table_name, part, recipe, made_from, identity
        from internal_fingerprints
        where table_name in ?
        """,
        [list(tables)],
    ).fetchall()
    found: dict[str, dict[str, Fingerprint]] = defaultdict(dict)
    for table, part, *hashes in rows:
        found[table][part] = Fingerprint(*hashes)
    return found


def input_hashes(
    connection: Connection, recipe: str, reads: Iterable[str], *, by_symbol: bool
) -> dict[str, str]:
    """For each part that ought to exist, the hash of all that goes into it."""
    names = stored_tables(reads)
    found = read_fingerprints(connection, names)
    split = [name for name in names if by_symbol and catalog()[name].is_by_symbol]
    common = digest(
        recipe,
        [
            sorted((part, known.identity) for part, known in found[name].items())
            for name in names
            if name not in split
        ],
    )
    if not by_symbol:
        return {WHOLE: common}
    symbols = {symbol for name in split for symbol in found[name]} - {WHOLE}
    return {
        symbol: digest(
            common, [(known := found[name].get(symbol)) and known.identity for name in split]
        )
        for symbol in sorted(symbols)
    }


def write_fingerprints(
    connection: Connection, table: str, parts: Mapping[str, Fingerprint | None]
) -> None:
    """Replace these parts' fingerprints; None removes one."""
    kept = {part: known for part, known in parts.items() if known}
    columns = {
        name: [getattr(known, name) for known in kept.values()] for name in Fingerprint._fields
    }
    connection.execute(
        "delete from internal_fingerprints where table_name = ? and part in ?", [table, list(parts)]
    )
    connection.register("written", pa.table({"part": list(kept), **columns}))
    connection.execute(
        "insert into internal_fingerprints select ?, *, ? from written", [table, utc_now()]
    )
    connection.unregister("written")


def fingerprint_content(connection: Connection, table: Table, recipe: str, made_from: str) -> bool:
    """Identify a table by its rows, so that an unchanged symbol stays fresh downstream.

    Returns whether the rows differ from those last fingerprinted.
    """
    row = ", ".join(identifier(column.name) for column in table.columns)
    part = "symbol" if table.is_by_symbol else "''"
    # Hashing the hash mixes the columns, so that swapping values between rows changes the sum.
    sums = connection.execute(
        f"select {part}, count(*), sum(hash(hash({row}))) from {table.name} group by 1"
    ).fetchall()
    parts = {name: Fingerprint("", "", digest(*summary)) for name, *summary in sums}
    parts[WHOLE] = Fingerprint(recipe, made_from, digest(sorted(sums)))
    before = read_fingerprints(connection, [table.name])[table.name]
    changes = {
        name: parts.get(name) for name in {*before, *parts} if before.get(name) != parts.get(name)
    }
    write_fingerprints(connection, table.name, changes)
    return WHOLE not in before or before[WHOLE].identity != parts[WHOLE].identity


def utc_now() -> datetime.datetime:
    return datetime.datetime.now(datetime.UTC).replace(tzinfo=None)
