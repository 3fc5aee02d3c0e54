"""A small database beside the originals with the record and the journal, as last published.

With it, that folder alone can make the warehouse again, and an outdated published file shows.
"""

from pathlib import Path

from ..duck import literal, open_duckdb
from ..files import log_of, sync_file, sync_folder
from ..workspace import Workspace
from .copies import JOURNAL_TABLE, RECORD_TABLES, stored_names


def write_record_copy(workspace: Workspace, source: Path) -> None:
    """From the published file or its very copy, which must be of the current format."""
    draft = workspace.private / "record.draft"
    for leftover in (draft, log_of(draft)):
        leftover.unlink(missing_ok=True)
    with open_duckdb(storage_compatibility_version="v1.0.0") as connection:
        connection.execute(f"attach {literal(str(source))} as published (read_only)")
        connection.execute(f"attach {literal(str(draft))} as kept")
        connection.execute("begin; create schema kept.internal")
        names = stored_names(connection, "published")
        for table in ("warehouse_info", *RECORD_TABLES, JOURNAL_TABLE):
            connection.execute(f"create table kept.{table} as from published.{names[table]}")
        connection.execute("commit; checkpoint kept")
    sync_file(draft)
    draft.replace(workspace.record_copy)
    sync_folder(workspace.originals)
