"""Opening DuckDB the same safe way everywhere, and quoting for it."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

import duckdb

Connection = duckdb.DuckDBPyConnection
Row = dict[str, Any]  # by column name

_QUIET = "set enable_progress_bar = false"


def open_duckdb(path: str = ":memory:", **config: Any) -> Connection:
    """A connection that never downloads an extension, and never reads a Python variable."""
    connection = duckdb.connect(
        path,
        config={
            "autoinstall_known_extensions": False,
            "python_enable_replacements": False,
            # In DuckDB 1.5 it gives `qualify row_number() ... = 1` the wrong row after a NULL.
            "disabled_optimizers": "top_n_window_elimination",
            **config,
        },
    )
    return connection.execute(_QUIET)


def open_cursor(connection: Connection) -> Connection:
    """Another connection to the same database, for another thread."""
    return connection.cursor().execute(_QUIET)


def identifier(name: str) -> str:
    """A name quoted for SQL, whatever it holds."""
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    """For the few statements, such as ATTACH and COMMENT, that take no bound parameter."""
    return "'" + text.replace("'", "''") + "'"


def scalar(connection: Connection, query: str, parameters: Any = None) -> Any:
    """The first cell of the result; None if it has no row."""
    rows = connection.execute(query, parameters).fetchall()
    return rows[0][0] if rows else None


def fetch_rows(connection: Connection, query: str, parameters: Any = None) -> list[Row]:
    """The result as dictionaries."""
    result = connection.execute(query, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, values, strict=True)) for values in result.fetchall()]


@contextmanager
def temporarily(connection: Connection, change: str, undo: str) -> Iterator[None]:
    """Run the statement `change`, and `undo` at the end, whatever happens."""
    connection.execute(change)
    try:
        yield
    finally:
        with suppress(duckdb.Error):  # a fatal error has closed the database, and says more
            connection.interrupt()
            connection.execute(undo)


def without_own_threads(connection: Connection) -> AbstractContextManager[None]:
    """Meanwhile each statement on this database runs on its caller's thread.

    A caller that waits for DuckDB's own threads spins, and keeps taking the GIL. That doubles the
    cost of a statement that is only one task, as most of a build's are.
    """
    own_threads = scalar(connection, "select current_setting('threads')")
    return temporarily(connection, "set threads = 1", f"set threads = {own_threads}")


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    """Commit at the end, or roll back on any error."""
    connection.begin()
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):  # a fatal error has ended the transaction already
            connection.interrupt()  # after a Ctrl-C, DuckDB's threads would finish the query first
            connection.rollback()
        raise
    connection.commit()
