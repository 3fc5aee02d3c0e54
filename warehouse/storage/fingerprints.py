"""What each table's rows were made from. A build recomputes the parts whose inputs differ."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pyarrow as pa

from ..catalog.tables import Table
from ..digests import digest
from ..duck import Connection, identifier

WHOLE = ""  # the part that stands for a whole table


class Fingerprint(NamedTuple):
    """The hashes of one symbol's rows in a table, or of the whole table."""

    code_hash: str  # of the step's code, libraries and settings
    input_hash: str  # of those, the models chosen and all that it read
    output_hash: str  # stands for the rows in the input hashes of the tables that read them


def read_fingerprints(
    connection: Connection, tables: Iterable[str]
) -> Mapping[str, dict[str, Fingerprint]]:
    """By table, then by part."""
    rows = connection.execute(
        """
        select table_name, part, code_hash, input_hash, output_hash
        from internal.fingerprints
        where table_name in ?
        """,
        [list(tables)],
    ).fetchall()
    found: dict[str, dict[str, Fingerprint]] = defaultdict(dict)
    for table, part, *hashes in rows:
        found[table][part] = Fingerprint(*hashes)
    return found


def write_fingerprints(
    connection: Connection, table: str, parts: Mapping[str, Fingerprint | None]
) -> None:
    """Replace these parts' fingerprints; None removes one."""
    kept = {part: known for part, known in parts.items() if known}
    columns = {
        name: [getattr(known, name) for known in kept.values()] for name in Fingerprint._fields
    }
    connection.execute(
        "delete from internal.fingerprints where table_name = ? and part in ?", [table, list(parts)]
    )
    connection.register("written", pa.table({"part": list(kept), **columns}))
    connection.execute(
        "insert into internal.fingerprints select ?, *, ? from written", [table, utc_now()]
    )
    connection.unregister("written")


def fingerprint_content(
    connection: Connection, table: Table, code_hash: str = "", input_hash: str = ""
) -> bool:
    """Identify a table by its rows, so that an unchanged symbol stays fresh downstream.

    Returns whether the rows differ from those last fingerprinted.
    """
    row = ", ".join(identifier(column.name) for column in table.columns)
    part = "symbol" if table.is_by_symbol else "''"
    if table.is_users:  # whose readers may rely on its order, as with LIMIT
        row += ", row_number() over ()"
    hashed = f"select {part} as part, hash({row}) as row_hash from {table.sql_name}"
    # Hashing the hash mixes the columns, so that swapping values between rows changes the sum.
    sums = connection.execute(
        f"select part, count(*), sum(hash(row_hash)) from ({hashed}) group by part"
    ).fetchall()
    parts = {name: Fingerprint("", "", digest(*summary)) for name, *summary in sums}
    parts[WHOLE] = Fingerprint(code_hash, input_hash, digest(sorted(sums)))
    before = read_fingerprints(connection, [table.name])[table.name]
    changes = {
        name: parts.get(name) for name in {*before, *parts} if before.get(name) != parts.get(name)
    }
    write_fingerprints(connection, table.name, changes)
    return WHOLE not in before or before[WHOLE].output_hash != parts[WHOLE].output_hash


def utc_now() -> datetime.datetime:
    """As the warehouse stores times: in UTC, with no zone."""
    return datetime.datetime.now(datetime.UTC).replace(tzinfo=None)
