"""The tests that rows pass before they are stored, and so before they are published."""

import numpy as np

from ..catalog.tables import Check, Table
from ..duck import Connection, fetch_rows, identifier
from ..errors import TailhouseError
from ..settings import Settings
from .queries import run_query

_EXAMPLES = 3
_SHOWN_WARNINGS = 10


class CheckFailedError(TailhouseError):
    def __init__(self, table: Table, check: Check, examples: list[dict[str, object]]) -> None:
        super().__init__(
            f"{table.name} failed its check {check.name}, so nothing was published. "
            f"{check.description} Rows that break this: {examples}"
        )
        self.table = table
        self.check = check


def blocking_checks(table: Table) -> list[Check]:
    """Those that follow from the table's header, then those in files beside it."""
    if table.is_view:
        return []
    checks = [_unique_key(table), _finite_figures(table), _explained_status(table)]
    return [check for check in (*checks, *table.checks) if check and check.is_blocking]


def require_checks(connection: Connection, table: Table, source: str | None = None) -> None:
    """Run the blocking checks on the table, or on `source` standing in for it."""
    shadow = f"with {table.name} as not materialized (select * from {source})" if source else ""
    for check in blocking_checks(table):
        if check.name == "unique_key" and _key_hashes_differ(connection, table, shadow):
            continue
        query = f"{shadow} select * from (\n{check.query}\n) limit {_EXAMPLES}"
        if bad_rows := fetch_rows(connection, query):
            raise CheckFailedError(table, check, bad_rows)


def warning_checks(table: Table) -> list[Check]:
    return [check for check in table.checks if not check.is_blocking]


def warning_messages(
    connection: Connection, settings: Settings, table: Table, check: Check
) -> list[str]:
    messages = run_query(connection, check.query, settings)["message"].to_pylist()
    if (more := len(messages) - _SHOWN_WARNINGS) <= 1:
        return messages
    return [*messages[:_SHOWN_WARNINGS], f"{more} more like these; see the table {table.name}."]


def _key_hashes_differ(connection: Connection, table: Table, shadow: str) -> bool:
    """Sorting hashes proves keys unique several times sooner than grouping by them."""
    key = [identifier(name) for name in table.key]
    is_whole = " and ".join(f"{name} is not null" for name in key)
    query = f"{shadow} select if({is_whole}, hash({', '.join(key)}), 0) from {table.name}"
    hashes = np.sort(connection.execute(query).to_arrow_table()[0].to_numpy())
    return bool(hashes[:1].all() and np.diff(hashes).all())


def _unique_key(table: Table) -> Check:
    key = [identifier(name) for name in table.key]
    missing = " or ".join(f"{name} is null" for name in key)
    listed = ", ".join(key)
    query = f"select {listed} from {table.name} group by all having count(*) > 1 or {missing}"
    return Check("unique_key", "Each row has a key of its own, with no NULL in it.", query, True)


def _finite_figures(table: Table) -> Check | None:
    tests = {"double": "not isfinite({})", "double[]": "not isfinite(list_sum({}))"}
    conditions = [
        tests[column.type].format(identifier(column.name))
        for column in table.columns
        if column.type in tests
    ]
    if not conditions:
        return None
    query = f"select * from {table.name} where {' or '.join(conditions)}"
    return Check("finite_figures", "Every figure is finite or NULL.", query, True)


def _explained_status(table: Table) -> Check | None:
    if not {"status", "reason"} <= {column.name for column in table.columns}:
        return None
    query = (
        f"select * from {table.name} where status is null or (status != 'ok' and reason is null)"
    )
    return Check("explained_status", "A status other than ok has a reason.", query, True)
