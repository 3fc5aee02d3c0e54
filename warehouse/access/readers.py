"""Read-only connections to the published warehouse."""

import tempfile
import uuid
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from ..duck import Connection, literal, open_duckdb
from ..errors import TailhouseError
from ..workspace import Home, Workspace

if TYPE_CHECKING:
    from sqlalchemy import Engine

# A cursor ignores `use`, and starts in the database that has the name of the first one opened.
_FREE_THE_DEFAULT_NAME = """
alter database memory set alias to warehouse;
attach ':memory:' as memory;
use memory;
detach warehouse
"""


def connect(home: Home = None) -> Connection:
    """Open the published warehouse, read-only. Connect again to see a newer build.

    `home` is the workspace: by default $TAILHOUSE_HOME, else ./workspace.
    """
    return _attach(published_file(home))


def engine(home: Home = None) -> "Engine":
    """A read-only SQLAlchemy engine, each of whose connections sees the newest build."""
    import sqlalchemy  # slow to import, and `tailhouse sql` does without it
    from duckdb_sqlalchemy import ConnectionWrapper

    path = published_file(home)
    return sqlalchemy.create_engine(
        "duckdb://",
        creator=lambda: ConnectionWrapper(_attach(path)),
        poolclass=sqlalchemy.NullPool,
    )


def attach_read_only(path: Path) -> Connection:
    """For our own queries: a name means our table, even where a user's has it too."""
    return prefer_our_tables(_attach(path))


def prefer_our_tables(connection: Connection) -> Connection:
    with suppress(duckdb.CatalogException):  # the schema exists only while it holds a table
        connection.execute("set search_path = 'builtin,main'")
    return connection


def displaced_names(connection: Connection) -> set[str]:
    """Those of our tables and views that this database keeps in `builtin`."""
    query = "select table_name from information_schema.tables where table_schema = 'builtin'"
    return {name for (name,) in connection.execute(query).fetchall()}


def _attach(path: Path) -> Connection:
    """Open a DuckDB file as it is on disk now, without locking out other readers."""
    # duckdb.connect(path) would serve the old file while this process has any connection to it.
    connection = open_duckdb(temp_directory=_spill_folder())
    connection.execute(_FREE_THE_DEFAULT_NAME)
    try:
        connection.execute(f"attach {literal(str(path))} as warehouse (read_only)")
    except duckdb.Error as error:
        connection.close()
        raise TailhouseError(f"Cannot open {path}: {error}") from error
    connection.execute("use warehouse")
    return connection


def _spill_folder() -> str:
    """DuckDB makes it if a query outgrows the memory, and removes it. Its own choice is ./.tmp."""
    try:
        return str(Path(tempfile.gettempdir(), f"tailhouse-{uuid.uuid4().hex}"))
    except OSError:
        return ""  # nowhere to write, so such a query fails for lack of memory


def published_file(home: Home) -> Path:
    path = Workspace.locate(home).published
    if not path.is_file():
        raise TailhouseError(
            f"There is no warehouse at {path}. Run `tailhouse build FILE` or `tailhouse demo` "
            "first, or name another workspace with --home."
        )
    return path
