"""Runs checks. A blocking one counts as passed only once it has run on the rows that are stored.

A check of new rows reads the stored ones once, when it is new or changed, and from then on each
batch on its way in. Any other runs again whenever it or the rows that it reads have changed.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..catalog.parsing import parse
from ..catalog.sql_files import blamed_on
from ..catalog.standard_checks import UNIQUE_KEY
from ..catalog.tables import Check, Table, with_substitutes
from ..catalog.user_queries import matching_files
from ..catalog.variables import bind_settings
from ..digests import digest
from ..duck import Connection, identifier
from ..errors import TailhouseError
from ..settings import Settings
from ..storage.fingerprints import WHOLE
from .build import Build
from .freshness import input_hashes, outside_inputs

_EXAMPLES = 3
_SHOWN_WARNINGS = 10
_FORGET = """
delete from internal.passed_checks where (table_name, check_name) in (select unnest(?), unnest(?))
"""
_REMEMBER = "insert into internal.passed_checks select unnest(?), unnest(?), unnest(?), unnest(?)"


class CheckFailedError(TailhouseError):
    """A blocking check found bad rows."""

    def __init__(self, table: Table, check: Check, examples: list[dict[str, object]]) -> None:
        place = f" ({path})" if (path := _file_of(table, check)) else ""
        rows = "; ".join(map(_in_words, examples))
        verdict = f"{table.name} failed its check {check.name}{place}, so nothing was published."
        super().__init__(" ".join(filter(None, [verdict, check.description, f"Bad rows: {rows}"])))
        self.table = table
        self.check = check


def require_checks(build: Build, tables: Iterable[Table]) -> None:
    """Raise unless the stored rows pass every blocking check of these tables."""
    _require(
        build, [(table, each) for table in tables for each in table.checks if each.is_blocking]
    )


def require_check(build: Build, table: Table, check: Check) -> None:
    """Raise unless the stored rows pass this blocking check."""
    _require(build, [(table, check)])


def _require(build: Build, checks: Iterable[tuple[Table, Check]]) -> None:
    connection, passed = build.connection, []
    known = set(connection.execute("from internal.passed_checks").fetchall())
    for table, check in checks:
        code, rows = _code_hash(table, check, build.settings), _rows_hash(build, check)
        if (entry := (table.name, check.name, code, rows)) not in known:
            _run(connection, build.settings, table, check)
            passed += [] if rows is None else [entry]
    if passed:
        columns = [list(column) for column in zip(*passed, strict=True)]
        connection.execute(_FORGET, columns[:2])
        connection.execute(_REMEMBER, columns)


def _rows_hash(build: Build, check: Check) -> str | None:
    """What a pass holds for. None for the record, whose rows have no fingerprints."""
    reads = parse(check.query).tables
    if build.catalog.reads_record(reads):
        return None
    if check.judges_new_rows:
        return ""
    views = [table.version for table in build.catalog.through_views(reads)]
    outside = outside_inputs(build, [check.query], matching_files(check.files))
    return input_hashes(build, digest(views, outside), reads)[WHOLE]


def require_new_rows(
    connection: Connection, settings: Settings, table: Table, new_rows: str | None = None
) -> None:
    """Run the checks of new rows on this query, or on the whole table, within the transaction."""
    checks = [check for check in table.checks if check.is_blocking and check.judges_new_rows]
    for check in checks:
        _run(connection, settings, table, check, new_rows)
    # An earlier form of a check has not seen these rows, should it ever come back.
    connection.execute(
        "delete from internal.passed_checks "
        "where table_name = ? and input_hash = '' and code_hash not in ?",
        [table.name, [_code_hash(table, check, settings) for check in checks]],
    )


def warning_messages(build: Build, table: Table, check: Check) -> list[str]:
    """What a warning check has to say: its `message` column, or else its rows."""
    bind_settings(build.connection, check.query, build.settings)
    with blamed_on(check.path):
        result = build.connection.execute(_as_text(check.query)).to_arrow_table()
    is_cut = (more := result.num_rows - _SHOWN_WARNINGS) > 1
    messages = [
        str(row.get("message") or f"{table.name}, check {check.name}: {_in_words(row)}")
        for row in (result.slice(0, _SHOWN_WARNINGS) if is_cut else result).to_pylist()
    ]
    return messages + [f"{more} more like these; see the table {table.name}."] * is_cut


def _file_of(table: Table, check: Check) -> Path | None:
    """The file to mend: the check's own, or the user's table that a standard check follows from."""
    return check.path or (table.path if table.is_users else None)


def _code_hash(table: Table, check: Check, settings: Settings) -> str:
    parsed = parse(check.query)
    return digest(parsed.meaning, table.version, [settings.value(name) for name in parsed.settings])


def _run(
    connection: Connection,
    settings: Settings,
    table: Table,
    check: Check,
    new_rows: str | None = None,
) -> None:
    substitutes = {table.name: new_rows} if new_rows else {}
    with blamed_on(_file_of(table, check)):
        is_key_check = check.name == UNIQUE_KEY and not check.path
        if is_key_check and _key_hashes_differ(connection, table, new_rows):
            return
        bind_settings(connection, check.query, settings)
        query = f"{_as_text(with_substitutes(check.query, substitutes))} limit {_EXAMPLES}"
        if bad_rows := connection.execute(query).to_arrow_table().to_pylist():
            raise CheckFailedError(table, check, bad_rows)


def _key_hashes_differ(connection: Connection, table: Table, new_rows: str | None) -> bool:
    """Sorting hashes proves keys unique several times sooner than grouping by them."""
    key = [identifier(name) for name in table.key]
    is_whole = " and ".join(f"{name} is not null" for name in key)
    source = f"({new_rows})" if new_rows else table.sql_name
    query = f"select if({is_whole}, hash({', '.join(key)}), 0) from {source}"
    hashes = np.sort(connection.execute(query).to_arrow_table()[0].to_numpy())
    return bool(hashes[:1].all() and np.diff(hashes).all())


def _as_text(query: str) -> str:
    """Python cannot hold every value of DuckDB's, such as an infinite date."""
    return f"select cast(columns(*) as varchar) from ({query}\n)"


def _in_words(row: dict[str, object]) -> str:
    return ", ".join(
        f"{name} = {'NULL' if value is None else value}" for name, value in row.items()
    )
