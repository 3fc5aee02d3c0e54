"""What each table's rows were made from. A build recomputes the parts whose inputs differ."""

import datetime
import json
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from ..catalog.tables import Table
from ..digests import digest
from ..duck import Connection, identifier

WHOLE = ""  # the part that stands for a whole table

# DuckDB binds one JSON text several times sooner than Python's lists or an Arrow table.
_ROWS = """select unnest(from_json($rows::varchar, '[["varchar"]]')) as cells"""
_DELETE = f"""
delete from internal.fingerprints using ({_ROWS}) where table_name = cells[1] and part = cells[2]
"""
_INSERT = f"""
insert into internal.fingerprints
select cells[1], cells[2], cells[3], cells[4], cells[5], $now from ({_ROWS})
"""


class Fingerprint(NamedTuple):
    """The hashes of one symbol's rows in a table, or of the whole table."""

    code_hash: str  # of the step's code, libraries and settings
    input_hash: str  # of those, the models chosen and all that it read
    output_hash: str  # stands for the rows in the input hashes of their readers; empty if none


class Fingerprints:
    """The table `internal.fingerprints`, read once. After a rollback, read it again."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._known: dict[str, dict[str, Fingerprint]] = defaultdict(dict)
        stored = connection.execute("select * exclude (updated_at) from internal.fingerprints")
        for table, part, *hashes in stored.fetchall():
            self._known[table][part] = Fingerprint(*hashes)

    def __getitem__(self, table: str) -> Mapping[str, Fingerprint]:
        """By part."""
        return self._known[table]

    def write(self, changes: Mapping[str, Mapping[str, Fingerprint | None]]) -> None:
        """Replace these tables' parts; None removes one."""
        replaced, added = [], []
        for table, parts in changes.items():
            for part, fingerprint in parts.items():
                if self._known[table].pop(part, None):
                    replaced.append([table, part])
                if fingerprint:
                    self._known[table][part] = fingerprint
                    added.append([table, part, *fingerprint])
        if replaced:
            self._connection.execute(_DELETE, {"rows": json.dumps(replaced)})
        if added:
            self._connection.execute(_INSERT, {"rows": json.dumps(added), "now": utc_now()})

    def write_content(self, table: Table, code_hash: str = "", input_hash: str = "") -> bool:
        """Identify a table by its rows, so that an unchanged symbol stays fresh downstream.

        Returns whether the rows differ from those last fingerprinted.
        """
        sums = _content_sums(self._connection, table)
        parts = {name: Fingerprint("", "", digest(*summary)) for name, *summary in sums}
        parts[WHOLE] = Fingerprint(code_hash, input_hash, digest(sorted(sums)))
        before = self[table.name]
        has_changed = WHOLE not in before or before[WHOLE].output_hash != parts[WHOLE].output_hash
        differing = [name for name in {*before, *parts} if before.get(name) != parts.get(name)]
        self.write({table.name: {name: parts.get(name) for name in differing}})
        return has_changed


def _content_sums(connection: Connection, table: Table) -> list[tuple[str, int, int]]:
    row = ", ".join(identifier(column.name) for column in table.columns)
    part = "symbol" if table.is_by_symbol else "''"
    if table.is_users:  # whose readers may rely on its order, as with LIMIT
        row += ", row_number() over ()"
    hashed = f"select {part} as part, hash({row}) as row_hash from {table.sql_name}"
    # Hashing the hash mixes the columns, so that swapping values between rows changes the sum.
    return connection.execute(
        f"select part, count(*), sum(hash(row_hash)) from ({hashed}) group by part"
    ).fetchall()


def utc_now() -> datetime.datetime:
    """As the warehouse stores times: in UTC, with no zone."""
    return datetime.datetime.now(datetime.UTC).replace(tzinfo=None)
