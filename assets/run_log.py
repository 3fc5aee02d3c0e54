"""Makes Dagster's SQLite run history cheap to write."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Pool, event


@contextmanager
def quick_run_log(dagster_home: Path) -> Iterator[None]:
    """Dagster opens a connection for each write, and SQLite syncs the disk four times for each.

    An idle connection spares the checkpoint on closing. `synchronous = normal` spares the sync on
    commit: a power cut may then lose the last events of the log, and cannot damage it.
    """
    idle: dict[str, sqlite3.Connection] = {}

    def on_connect(connection: Any, _: Any) -> None:
        if not isinstance(connection, sqlite3.Connection):
            return
        with suppress(sqlite3.Error):  # Dagster meets the same error next, and reports it
            file = connection.execute("pragma database_list").fetchone()[2]
            is_ours = Path(file).is_relative_to(dagster_home)
            if is_ours and connection.execute("pragma journal_mode").fetchone() == ("wal",):
                connection.execute("pragma synchronous = normal")
                if file not in idle:
                    idle[file] = sqlite3.connect(file, check_same_thread=False)
                    idle[file].execute("pragma schema_version").fetchall()

    event.listen(Pool, "connect", on_connect)
    try:
        yield
    finally:
        event.remove(Pool, "connect", on_connect)
        for connection in idle.values():
            connection.close()
