"""Brings a workspace of an older storage format up to this one, and refuses a newer one.

A derived table needs no migration: when its layout changes it is made again. A record does, and
`rebuild.py`, which takes a damaged file's records by their columns' names, must then follow it.
"""

from collections.abc import Callable
from pathlib import Path

import duckdb

from ..access.readers import attach_read_only
from ..duck import Connection, identifier, scalar, transaction
from ..errors import TailhouseError


def _to_format_2(connection: Connection) -> None:
    _move_internal_tables(connection)
    _record_headline(connection)


def _move_internal_tables(connection: Connection) -> None:
    """`internal_x` becomes `internal.x`, and the fingerprints' columns are renamed."""
    connection.execute("create schema internal")
    listed = "select table_name from duckdb_tables() where starts_with(table_name, 'internal_')"
    for (name,) in connection.execute(listed).fetchall():
        old, new = identifier(name), identifier(name.removeprefix("internal_"))
        connection.execute(f"create table internal.{new} as from {old}; drop table {old}")
    connection.execute(
        """
        create or replace table internal.fingerprints as
        select regexp_replace(table_name, '^internal_', 'internal.') as table_name, part,
            recipe as code_hash, made_from as input_hash, identity as output_hash, updated_at
        from internal.fingerprints
        """
    )


def _record_headline(connection: Connection) -> None:
    """After a build that failed, the tables may be ahead of what was published."""
    connection.execute(
        """
        create table internal.published_headlines as
        select max(build_id) as build_id,
            if(
                max(build_id) = (select max(build_id) from builds),
                (select min(model) from internal.latest_forecasts where is_headline),
                (select arg_max(model, build_id) from published_forecasts)
            ) as model,
            'upgraded' as basis
        from builds
        where outcome = 'published'
        having max(build_id) is not null and model is not null
        """
    )


def _to_format_3(connection: Connection) -> None:
    """No record changes. The next build keeps each load's rows, price changes and holdings."""


# Entry i takes format i + 1 to format i + 2. Append; never edit or remove one.
MIGRATIONS: list[Callable[[Connection], None]] = [_to_format_2, _to_format_3]


def format_version() -> int:
    """The storage format that this version writes."""
    return len(MIGRATIONS) + 1


def tables_added(*, after: int) -> list[str]:
    """The public tables that a file of this format lacks, whose names were free for users' own."""
    from ..catalog.builtin import builtin_catalog  # slow, and most commands do without it

    return [name for name, table in builtin_catalog().items() if table.since > after]


def drop_if_there(connection: Connection, schema: str, name: str) -> None:
    """A table or view, with the fingerprints of its rows."""
    query = """
        select if(table_type = 'VIEW', 'view', 'table') from information_schema.tables
        where table_catalog = current_database() and table_schema = ? and table_name = ?
    """
    if kind := scalar(connection, query, [schema, name]):
        connection.execute(f"drop {kind} {schema}.{name}")
        connection.execute(
            "delete from internal.fingerprints where table_name = ?",
            [f"{schema}.{name}".removeprefix("main.")],
        )


def format_of(connection: Connection) -> int | None:
    """None for a database that is new."""
    try:
        return scalar(connection, "select max(format_version) from warehouse_info")
    except duckdb.CatalogException:
        return None


def stored_format(path: Path) -> int | None:
    """Read without writing. None for a file that is absent, new or unreadable."""
    if not path.is_file():
        return None
    try:
        with attach_read_only(path) as connection:
            return format_of(connection)
    except (TailhouseError, duckdb.Error):
        return None


def require_known_format(path: Path, found: int | None) -> None:
    """Refuse a file that a later version wrote."""
    if found is not None and found > format_version():
        raise TailhouseError(
            f"{path} has storage format {found}, and this Tailhouse knows formats up to "
            f"{format_version()}. Upgrade Tailhouse. The workspace was not changed."
        )


def migrate(connection: Connection, found: int) -> None:
    """Apply each migration after format `found` in a transaction of its own."""
    for version, migration in enumerate(MIGRATIONS[found - 1 :], start=found + 1):
        with transaction(connection):
            migration(connection)
            for name in set(tables_added(after=version - 1)) - set(tables_added(after=version)):
                drop_if_there(connection, "main", name)  # a user's, which the build makes again
            connection.execute("update warehouse_info set format_version = ?", [version])
