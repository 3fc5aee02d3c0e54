"""Runs checks. A blocking one counts as passed only once it has run on the rows that are stored.

A check of new rows reads the stored ones once, when it is new or changed, and from then on each
batch on its way in. Any other runs again whenever it or the rows that it reads have changed.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from ..catalog.parsing import parse
from ..catalog.sql_files import SqlFileError, blamed_on
from ..catalog.tables import Check, Table, with_substitutes
from ..catalog.user_queries import matching_files
from ..catalog.variables import bind_settings
from ..digests import digest
from ..duck import Connection, Row, identifier
from ..errors import TailhouseError
from ..settings import Settings
from ..storage.fingerprints import WHOLE
from .build import Build
from .freshness import input_hashes, outside_inputs
from .passed_checks import ANY_ROWS

ERROR, WARNING = "error", "warning"  # the severities of alerts
MOST_SHOWN = 10  # of one kind
_EXAMPLES = 3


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
    for table in tables:
        for check in (check for check in table.checks if check.is_blocking):
            require_check(build, table, check)
    build.passed_checks.save()


def require_check(build: Build, table: Table, check: Check) -> None:
    """Raise unless the stored rows pass this blocking check."""
    rows_hash = _rows_hash(build, check)
    if rows_hash is not None and build.passed_checks.has_passed(table, check, rows_hash):
        return
    if check.is_standard and _pass_standard_checks(build.connection, table):
        passed = [each for each in table.checks if each.is_standard]
    else:
        _run(build.connection, build.settings, table, check)
        passed = [check]
    if rows_hash is not None:
        for each in passed:
            build.passed_checks.add(table, each, rows_hash)


def note_all_rows_checked(build: Build, table: Table) -> None:
    """Every row that the table holds has just passed `require_new_rows`."""
    for check in _checks_of_new_rows(table):
        build.passed_checks.add(table, check, ANY_ROWS)


def _rows_hash(build: Build, check: Check) -> str | None:
    """What a pass holds for. None for the record, whose rows have no fingerprints."""
    reads = parse(check.query).tables
    if build.catalog.reads_record(reads):
        return None
    if check.judges_new_rows:
        return ANY_ROWS
    views = [table.version for table in build.catalog.through_views(reads)]
    outside = outside_inputs(build, [check.query], matching_files(check.files))
    return input_hashes(build, digest(views, outside), reads)[WHOLE]


def require_new_rows(
    connection: Connection, settings: Settings, table: Table, new_rows: str | None = None
) -> None:
    """Run the checks of new rows on this query, or on the whole table, within the transaction."""
    checks = _checks_of_new_rows(table)
    if _pass_standard_checks(connection, table, new_rows):
        checks = [check for check in checks if not check.is_standard]
    for check in checks:
        _run(connection, settings, table, check, new_rows)


def _checks_of_new_rows(table: Table) -> list[Check]:
    return [check for check in table.checks if check.is_blocking and check.judges_new_rows]


@dataclass(frozen=True)
class Findings:
    """The rows that one warning check returned, as text."""

    table: Table
    check: Check
    rows: pa.Table

    def message_of(self, row: Row) -> str:
        """Its `message` column, or else the row."""
        cells = {name: cell for name, cell in row.items() if not name.startswith("alert_")}
        place = f"{self.table.name}, check {self.check.name}"
        return str(row.get("message") or f"{place}: {_in_words(cells)}")

    @property
    def severities(self) -> set[str]:
        if "alert_severity" not in self.rows.column_names:
            return {WARNING}
        given = {each or WARNING for each in self.rows["alert_severity"].unique().to_pylist()}
        if unknown := given - {ERROR, WARNING}:
            cause = f"alert_severity is {min(unknown)!r}, and must be 'warning' or 'error'."
            raise SqlFileError(self.check.path, cause)
        return given

    @property
    def has_errors(self) -> bool:
        return ERROR in self.severities

    def more_message(self, count: int) -> str:
        return f"{count} more like these; see the table {self.table.name}."

    def first_messages(self) -> list[str]:
        """As many as a person reads."""
        is_cut = (more := self.rows.num_rows - MOST_SHOWN) > 1
        shown = self.rows.slice(0, MOST_SHOWN) if is_cut else self.rows
        return [*map(self.message_of, shown.to_pylist()), *[self.more_message(more)] * is_cut]


def run_warning_check(build: Build, table: Table, check: Check) -> Findings:
    bind_settings(build.connection, check.query, build.settings)
    with blamed_on(check.path):
        rows = build.connection.execute(_as_text(check.query)).to_arrow_table()
    return Findings(table, check, rows)


def _file_of(table: Table, check: Check) -> Path | None:
    """The file to mend: the check's own, or the user's table that a standard check follows from."""
    return check.path or (table.path if table.is_users else None)


def _run(
    connection: Connection,
    settings: Settings,
    table: Table,
    check: Check,
    new_rows: str | None = None,
) -> None:
    substitutes = {table.name: new_rows} if new_rows else {}
    with blamed_on(_file_of(table, check)):
        bind_settings(connection, check.query, settings)
        query = f"{_as_text(with_substitutes(check.query, substitutes))} limit {_EXAMPLES}"
        if bad_rows := connection.execute(query).to_arrow_table().to_pylist():
            raise CheckFailedError(table, check, bad_rows)


def _pass_standard_checks(
    connection: Connection, table: Table, new_rows: str | None = None
) -> bool:
    """Whether one reading proves them all. If not, each must run, to find its bad rows.

    Sorting hashes proves keys unique several times sooner than grouping by them.
    """
    if not (conditions := [check.bad_row for check in table.checks if check.is_standard]):
        return True
    key_hash = f"hash({', '.join(map(identifier, table.key))})"
    source = f"({new_rows})" if new_rows else table.sql_name
    query = f"select if({' or '.join(conditions)}, 0, {key_hash}) from {source}"
    with blamed_on(table.path if table.is_users else None):
        hashes = np.sort(connection.execute(query).to_arrow_table()[0].to_numpy())
    return bool(hashes[:1].all() and np.diff(hashes).all())


def _as_text(query: str) -> str:
    """Python cannot hold every value of DuckDB's, such as an infinite date."""
    return f"select cast(columns(*) as varchar) from ({query}\n)"


def _in_words(row: dict[str, object]) -> str:
    return ", ".join(
        f"{name} = {'NULL' if value is None else value}" for name, value in row.items()
    )
