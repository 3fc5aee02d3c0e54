"""The checks that follow from a table's header."""

from dataclasses import replace

from ..duck import identifier
from .tables import Check, Table


def with_standard_checks(table: Table) -> Table:
    if table.is_users:
        checks = [_readable(table), _unique_key(table)]
    elif table.is_view:
        checks = []  # their tables are checked, and the tests hold the views to their keys
    else:
        checks = [_unique_key(table), _finite_figures(table), _explained_status(table)]
    judged = [replace(check, judges_new_rows=not table.is_view) for check in checks if check]
    return replace(table, checks=(*judged, *table.checks))


def _readable(table: Table) -> Check | None:
    """A view's mistake, such as a cast that fails, shows only when its rows are read."""
    if not table.is_view:
        return None
    row = ", ".join(identifier(column.name) for column in table.columns)
    query = f"select 1 from {table.sql_name} having sum(hash({row})) < 0"
    return Check("readable", "Every row of the view can be read.", query)


def _unique_key(table: Table) -> Check | None:
    if not table.key:
        return None
    key = ", ".join(map(identifier, table.key))
    missing = " or ".join(f"{identifier(name)} is null" for name in table.key)
    query = f"select {key} from {table.sql_name} group by all having count(*) > 1 or {missing}"
    return Check(
        "unique_key", "Each row has a key of its own, with no NULL in it.", query, bad_row=missing
    )


def _finite_figures(table: Table) -> Check | None:
    tests = {
        "double": "not isfinite({0})",
        # One quick sum clears most lists, but that of finite figures can overflow.
        "double[]": "if(isfinite(list_sum({0})), false, "
        "not (isfinite(list_min({0})) and isfinite(list_max({0}))))",
    }
    conditions = [
        tests[column.type].format(identifier(column.name))
        for column in table.columns
        if column.type in tests
    ]
    if not conditions:
        return None
    return _of_rows(
        table, "finite_figures", "Every figure is finite or NULL.", " or ".join(conditions)
    )


def _explained_status(table: Table) -> Check | None:
    if not {"status", "reason"} <= {column.name for column in table.columns}:
        return None
    unexplained = "status is null or (status != 'ok' and reason is null)"
    return _of_rows(table, "explained_status", "A status other than ok has a reason.", unexplained)


def _of_rows(table: Table, name: str, description: str, bad_row: str) -> Check:
    return Check(
        name, description, f"select * from {table.sql_name} where {bad_row}", bad_row=bad_row
    )
