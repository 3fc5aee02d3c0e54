"""The private build database."""

from importlib.metadata import version

from .duck import Connection, open_duckdb, transaction
from .schema import ensure_schema
from .workspace import Workspace

FORMAT_VERSION = 1


def open_build_database(workspace: Workspace) -> Connection:
    """Open it, with every table in place. The caller holds the workspace's lock."""
    connection = open_duckdb(
        str(workspace.build_database),
        storage_compatibility_version="v1.0.0",  # so that clients from 1.1 on can read the copy
        memory_limit="1500MB",
        checkpoint_threshold="256MB",
    )
    ensure_schema(connection)
    with transaction(connection):
        connection.execute("delete from warehouse_info")
        connection.execute(
            "insert into warehouse_info values (?, ?)", [FORMAT_VERSION, version("tailhouse")]
        )
    return connection
