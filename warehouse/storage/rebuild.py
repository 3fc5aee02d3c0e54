"""Drafts a build database from what the copies hold, and changes none of them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ..catalog.catalog import Catalog
from ..duck import Connection, literal, transaction
from ..files import copy_to_disk, log_of
from ..loading.journal import Entry, Load, Removal
from ..loading.ledger import Ledger
from ..workspace import Workspace
from .comparison import Comparison
from .copies import RECORD_TABLES, Copy, loaded_tables, readable_path, stored_names
from .database import open_for_writing
from .migrations import format_version, migrate, tables_added
from .schema import ensure_schema, mark_tables_emptied

_UNPUBLISHED_BUILDS = """
insert into builds
select * replace (
    (select coalesce(max(build_id), 0) from builds) + row_number() over (order by build_id)
    as build_id
)
from source.builds
where outcome != 'published' and started_at not in (select started_at from builds)
"""
_HEADLINE_OF_FORMAT_1 = """
insert into internal.published_headlines
select max(build_id), arg_max(model, build_id), 'upgraded' from published_forecasts
having count(*) > 0
"""


class Rebuilt(NamedTuple):
    base: Copy | None  # where its prices began; None if all came from the originals
    entries: list[Entry]  # its whole journal
    lost_loads: list[Load]  # removed from it, since their originals were needed and are gone
    warnings: list[str]


def rebuild(
    draft: Path, workspace: Workspace, catalog: Catalog, found: Comparison, offered: Sequence[Path]
) -> Rebuilt:
    """Start from a sound copy, whose derived tables are still good, unless that loses more."""
    holders = [copy for copy in found.agreeing if copy.has_loads]
    holders.sort(key=lambda copy: (len(copy.entries), found.has_whole_record(copy)), reverse=True)
    fullest = next(iter(holders), None)
    base = next((copy for copy in holders if copy.is_whole), fullest)
    rebuilt = _rebuild_on(base, draft, workspace, catalog, found, offered)
    if rebuilt.lost_loads and base is not fullest:
        return _rebuild_on(fullest, draft, workspace, catalog, found, offered)
    return rebuilt


def discard(draft: Path) -> None:
    for path in (draft, log_of(draft)):
        path.unlink(missing_ok=True)


def _rebuild_on(
    base: Copy | None,
    draft: Path,
    workspace: Workspace,
    catalog: Catalog,
    found: Comparison,
    offered: Sequence[Path],
) -> Rebuilt:
    discard(draft)
    whole = base if base and base.is_whole else None
    if whole:
        copy_to_disk(whole.path, draft)
        if log_of(whole.path).exists() and not whole.skips_log:
            copy_to_disk(log_of(whole.path), log_of(draft))
    with open_for_writing(draft, workspace) as connection:
        if whole and whole.format_version:
            migrate(connection, whole.format_version)
        ensure_schema(connection, catalog, format_version())
        if base and not whole:
            with _attached(connection, workspace, base):
                _take_tables(connection, base, loaded_tables())
        _gather_record(connection, workspace, found, whole)
        with transaction(connection):
            ledger = Ledger(connection, workspace, offered)
            # An entry that nothing holds keeps its number, and does nothing.
            missed = [
                found.entries.get(number) or Removal(number=number, symbols=[], loads=[])
                for number in range(ledger.next_number, found.last_number + 1)
            ]
            lost = ledger.apply_what_is_left(missed) if missed else []
            if missed or not (whole and found.has_whole_record(whole)):
                mark_tables_emptied(connection)
        connection.execute("checkpoint")
    return Rebuilt(base, ledger.entries, lost, ledger.warnings)


def _gather_record(
    connection: Connection, workspace: Workspace, found: Comparison, start: Copy | None
) -> None:
    """Take the longest record, and then the failed builds that only another copy knows of."""
    holders = [copy for copy in found.agreeing if copy.has_record]
    if holders and not (start and found.has_whole_record(start)):
        start = next(filter(found.has_whole_record, holders))
        with _attached(connection, workspace, start):
            if "internal.published_headlines" not in _take_tables(connection, start, RECORD_TABLES):
                connection.execute(_HEADLINE_OF_FORMAT_1)
    for copy in holders:
        if copy is not start and (copy.path == workspace.build_database or copy.is_damaged):
            with _attached(connection, workspace, copy):
                connection.execute(_UNPUBLISHED_BUILDS)


def _take_tables(connection: Connection, copy: Copy, tables: Sequence[str]) -> list[str]:
    """Replace their rows by those of the attached copy. Returns the tables that it has."""
    names = stored_names(connection, "source")
    for later in tables_added(after=copy.format_version or format_version()):
        names.pop(later, None)  # it is the user's there
    for table in tables:
        connection.execute(f"delete from {table}")
        if table in names:
            connection.execute(f"insert into {table} by name from source.{names[table]}")
    return [table for table in tables if table in names]


@contextmanager
def _attached(connection: Connection, workspace: Workspace, copy: Copy) -> Iterator[None]:
    with readable_path(workspace, copy) as path:
        connection.execute(f"attach {literal(str(path))} as source (read_only)")
        yield
        connection.execute("detach source")
