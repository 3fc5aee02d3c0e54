"""Fills `alerts`: each row that a warning check returns, ours or the user's, is one alert."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import duckdb

from ..access.readers import attach_read_only
from ..catalog.parsing import parse
from ..catalog.sql_files import SqlFileError
from ..duck import Row, fetch_rows
from ..errors import TailhouseError
from . import store
from .build import Build
from .checks import Findings, run_warning_check

ALERTS = "alerts"
_ERROR, _WARNING = "error", "warning"
_MOST_OF_ONE_CHECK = 10_000


class _Alert(NamedTuple):
    """In the order in which they are listed; `error` sorts before `warning`."""

    severity: str
    kind: str
    symbol: str  # empty if it concerns no one series
    message: str


def run_warning_checks(build: Build) -> list[Findings]:
    """All of them, on the rows that are stored, whichever tables this build computed."""
    return [
        run_warning_check(build, table, check)
        for table in build.catalog.values()
        for check in table.checks
        if not check.is_blocking
    ]


def write_alerts(build: Build) -> None:
    """The caller holds a transaction, in which the rest of the record is written already."""
    rows = _alert_rows(build, run_warning_checks(build))
    store.replace_if_changed(build.connection, build.settings, build.catalog.ours(ALERTS), rows)


def are_published(build: Build, findings: Iterable[Findings]) -> bool:
    """Whether the published file has just these alerts. The clock alone can change them."""
    try:
        with attach_read_only(build.workspace.published) as published:
            stored = fetch_rows(published, "from alerts order by alert_number")
    except (TailhouseError, duckdb.Error):
        return False
    return stored == _alert_rows(build, findings)


def _alert_rows(build: Build, findings: Iterable[Findings]) -> list[Row]:
    alerts = {
        alert for each in findings if not _reads_alerts(build, each) for alert in _alerts_in(each)
    }
    return [
        alert._asdict() | {"symbol": alert.symbol or None, "alert_number": number}
        for number, alert in enumerate(sorted(alerts), start=1)
    ]


def _reads_alerts(build: Build, findings: Findings) -> bool:
    """An alert about the alerts would feed on itself."""
    read = build.catalog.stored_tables(parse(findings.check.query).tables)
    return build.catalog.ours(ALERTS) in read


def _alerts_in(findings: Findings) -> Iterator[_Alert]:
    usual_kind = f"{findings.table.plain_name}.{findings.check.name}"
    rows = findings.rows
    severities = _severities(findings)
    if (more := rows.num_rows - _MOST_OF_ONE_CHECK) > 0:
        yield _Alert(min(severities), usual_kind, "", findings.more_message(more))
        # Sorted, so that the same rows are kept in whatever order the query returns them.
        rows = rows.sort_by([(name, "ascending") for name in rows.column_names])
    for row in rows.slice(0, _MOST_OF_ONE_CHECK).to_pylist():
        yield _Alert(
            severity=row.get("alert_severity") or _WARNING,
            kind=row.get("alert_kind") or usual_kind,
            symbol=row.get("symbol") or "",
            message=findings.message_of(row),
        )


def _severities(findings: Findings) -> set[str]:
    if "alert_severity" not in findings.rows.column_names:
        return {_WARNING}
    given = {each or _WARNING for each in findings.rows["alert_severity"].unique().to_pylist()}
    if unknown := given - {_ERROR, _WARNING}:
        cause = f"alert_severity is {min(unknown)!r}, and must be 'warning' or 'error'."
        raise SqlFileError(findings.check.path, cause)
    return given
