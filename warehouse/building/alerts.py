"""Fills `alerts`: each row that a warning check returns, ours or the user's, is one alert."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import duckdb

from ..access.readers import attach_read_only
from ..catalog.parsing import parse
from ..duck import Row, fetch_rows
from ..errors import TailhouseError
from . import store
from .build import Build
from .checks import ERROR, MOST_SHOWN, WARNING, Findings, run_warning_check

ALERTS = "alerts"
_MOST_OF_ONE_CHECK = 10_000
# Within a severity. Any other kind follows these, and doubtful prices, mostly old, come last.
_BY_URGENCY = (
    *("limit_exceeded", "limit_unchecked", "headline_lost", "unreconciled_holdings"),
    *("shrunken_holdings", "split_holding", "old_holdings", "unknown_benchmark"),
    *("unknown_label", "unknown_market", "unknown_implied_volatility"),
    *("failed_events", "failed_forecasts", "failed_source", "failed_desk"),
    *("refused_file", "stale_headline", "red_light", "overshoots", "fresh_breach"),
    *("stale_prices", "future_prices", "desk_test", "doubtful_desk", "doubtful_forecasts"),
)


class _Alert(NamedTuple):
    severity: str
    kind: str
    symbol: str  # empty if it concerns no one series
    message: str

    def most_urgent_first(self) -> tuple[object, ...]:
        rank = _BY_URGENCY.index(self.kind) if self.kind in _BY_URGENCY else len(_BY_URGENCY)
        return self.severity != ERROR, rank, self.kind.startswith("data_issues."), *self


def run_warning_checks(build: Build) -> list[Findings]:
    """All of them, on the rows that are stored, whichever tables this build computed."""
    return [
        run_warning_check(build, table, check)
        for table in build.catalog.values()
        for check in table.checks
        if not check.is_blocking
    ]


def write_alerts(build: Build, findings: Iterable[Findings]) -> None:
    """The caller holds a transaction, in which the rest of the record is written already."""
    rows = _alert_rows(build, findings)
    store.replace_if_changed(build.connection, build.settings, build.catalog.ours(ALERTS), rows)


def announce_alerts(build: Build) -> None:
    """Those that are published: the first few of each kind."""
    for (severity, _), group in groupby(_published(build), itemgetter("severity", "kind")):
        messages = [alert["message"] for alert in group]
        if (more := len(messages) - MOST_SHOWN) > 1:
            messages[MOST_SHOWN:] = [f"{more} more like these; see the table alerts."]
        for message in messages:
            build.progress.alert(message, is_error=severity == ERROR)


def are_published(build: Build, findings: Iterable[Findings]) -> bool:
    """Whether the published file has just these alerts. The clock alone can change them."""
    try:
        return _published(build) == _alert_rows(build, findings)
    except (TailhouseError, duckdb.Error):
        return False


def _published(build: Build) -> list[Row]:
    with attach_read_only(build.workspace.published) as published:
        return fetch_rows(published, "from alerts order by alert_number")


def _alert_rows(build: Build, findings: Iterable[Findings]) -> list[Row]:
    alerts = {
        alert for each in findings if not _reads_alerts(build, each) for alert in _alerts_in(each)
    }
    return [
        alert._asdict() | {"symbol": alert.symbol or None, "alert_number": number}
        for number, alert in enumerate(sorted(alerts, key=_Alert.most_urgent_first), start=1)
    ]


def _reads_alerts(build: Build, findings: Findings) -> bool:
    """An alert about the alerts would feed on itself."""
    read = build.catalog.stored_tables(parse(findings.check.query).tables)
    return build.catalog.ours(ALERTS) in read


def _alerts_in(findings: Findings) -> Iterator[_Alert]:
    usual_kind = f"{findings.table.plain_name}.{findings.check.name}"
    rows = findings.rows
    severities = findings.severities
    if (more := rows.num_rows - _MOST_OF_ONE_CHECK) > 0:
        yield _Alert(min(severities), usual_kind, "", findings.more_message(more))
        # Sorted, so that the same rows are kept in whatever order the query returns them.
        rows = rows.sort_by([(name, "ascending") for name in rows.column_names])
    for row in rows.slice(0, _MOST_OF_ONE_CHECK).to_pylist():
        yield _Alert(
            severity=row.get("alert_severity") or WARNING,
            kind=row.get("alert_kind") or usual_kind,
            symbol=row.get("symbol") or "",
            message=findings.message_of(row),
        )
