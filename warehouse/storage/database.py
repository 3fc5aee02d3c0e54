"""Opens the private build database: restored if it is lost, migrated if it is old."""

from collections.abc import Callable
from functools import partial

import duckdb

from ..catalog.catalog import Catalog
from ..duck import Connection, open_duckdb
from ..errors import TailhouseError
from ..files import copy_atomically, log_of
from ..workspace import Workspace
from .fingerprints import utc_now
from .integrity import is_sound
from .migrations import format_version, migrate, refuse_newer_format
from .schema import ensure_schema

_LOCK_CONFLICTS = ("Could not set lock", "being used by another process")


def open_build_database(
    workspace: Workspace, catalog: Catalog, notice: Callable[[str], None]
) -> Connection:
    """Open it with every table in place. The caller holds the workspace's lock."""
    path = workspace.build_database
    found = refuse_newer_format(path)
    if found is None and path.exists() and is_damaged(workspace):
        set_aside_damaged(workspace)
    if not path.exists():
        _restore(workspace, notice)
        found = refuse_newer_format(path)
    if found is not None and found < format_version():
        notice(f"Upgrading the workspace from format {found}; a backup is in {workspace.backups}.")
        migrate(workspace, found, partial(_connect, workspace))
    connection = _connect(workspace)
    try:
        ensure_schema(connection, catalog, format_version())
    except BaseException:
        connection.close()
        raise
    return connection


def is_damaged(workspace: Workspace) -> bool:
    """Ask only while this process has no connection to it."""
    path = workspace.build_database
    if not path.exists() or is_sound(path):
        return False
    with path.open("r+b"):  # a file that we may not open is not thereby damaged
        pass
    try:
        _connect(workspace).close()  # nor is one that another program holds; that raises
    except duckdb.Error:
        return True
    return not is_sound(path)


def set_aside_damaged(workspace: Workspace) -> None:
    """Keep the file for inspection. The next opening then restores it."""
    kept = workspace.backups / f"damaged-{utc_now():%Y%m%d-%H%M%S}.duckdb"
    workspace.backups.mkdir(exist_ok=True)
    workspace.build_database.replace(kept)
    if log_of(workspace.build_database).exists():
        log_of(workspace.build_database).replace(log_of(kept))


def _restore(workspace: Workspace, notice: Callable[[str], None]) -> None:
    """Files loaded since that publication come back from their originals when prices next load."""
    log_of(workspace.build_database).unlink(missing_ok=True)
    has_published = workspace.published.exists()
    if has_published and is_sound(workspace.published):
        notice("The build database was lost or damaged; restoring it from the published file.")
        copy_atomically(workspace.published, workspace.build_database)
    elif has_published:
        kept = workspace.backups / f"damaged-published-{utc_now():%Y%m%d-%H%M%S}.duckdb"
        copy_atomically(workspace.published, kept)
        notice(
            "Both databases are damaged; building again from the kept originals. The old "
            f"`builds` and `published_forecasts` cannot be made again; what is left is in {kept}."
        )


def _connect(workspace: Workspace) -> Connection:
    try:
        return open_duckdb(
            str(workspace.build_database),
            storage_compatibility_version="v1.0.0",  # so that clients from 1.1 on read the copy
            memory_limit="1500MB",
            checkpoint_threshold="256MB",
        )
    except duckdb.IOException as error:
        if any(conflict in str(error) for conflict in _LOCK_CONFLICTS):
            raise TailhouseError(
                f"Another program has {workspace.build_database} open. Close it, and point it at "
                f"{workspace.published} instead."
            ) from error
        raise
