"""A workspace's catalog: our tables, and the tables and checks in its own sql/ folder."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import duckdb

from ..duck import Connection, open_duckdb
from ..settings import Settings
from ..workspace import Workspace
from .builtin import builtin_catalog
from .catalog import Catalog, add_check, no_such_table
from .sql_files import CHECK_SUFFIX, USERS_FIELDS, SqlFile, SqlFileError, blamed_on, read_sql_file
from .standard_checks import with_standard_checks
from .tables import BUILTIN_SCHEMA, INTERNAL_SCHEMA, USER_LAYER, Column, Table, in_schema
from .user_queries import confine
from .variables import bind_settings

_NAME = re.compile(r"[a-z0-9_]+")
# The assets that are not tables, the jobs, and the schema.
_RESERVED = re.compile(rf"warehouse|report|full_build|daily_build|{INTERNAL_SCHEMA}(_.*)?")
_RECORD = "alerts, builds, published_forecasts, published_risk, table_status or warehouse_info"


def workspace_catalog(workspace: Workspace, settings: Settings) -> Catalog:
    """Raises SqlFileError for the first mistake, before anything is stored."""
    ours = builtin_catalog()
    table_files, check_files = _files_by_name(workspace.sql)
    if not (table_files or check_files):
        return ours
    # A name that a later release took stays the user's. Those of the first never were.
    taken = [name for name in table_files if name in ours and ours[name].since > 1]
    tables = {each.name: each for each in (_displaced(table, taken) for table in ours.values())}
    readable = [name for name, table in tables.items() if not table.is_internal] + [*table_files]
    drafts = {}
    for name, file in table_files.items():
        if name in tables or _RESERVED.fullmatch(name):
            raise file.error(
                f"the name {name!r} is one of Tailhouse's own; rename the file, say to "
                f"my_{name}.sql, and use that name in your checks and queries."
            )
        file.allow_only("kind", "key", "columns")
        drafts[name], files = confine(file, workspace.home, readable, settings)
        tables[name] = _draft(name, drafts[name], files)
    with open_duckdb(threads=1) as binder:
        binder.execute(f"create schema {BUILTIN_SCHEMA}")
        # Binding each query against empty tables finds its columns and its mistakes.
        for table in Catalog(tables.values()).values():
            if table.is_users:
                bind_settings(binder, table.query, settings)
                table = tables[table.name] = _completed(table, drafts[table.name], binder, tables)
            if not table.is_internal:
                with blamed_on(table.path):
                    binder.execute(table.create_statement)
        for (name, check), file in check_files.items():
            if name not in readable:
                raise file.error(no_such_table(name, readable))
            file.allow_only("severity")
            confined, files = confine(file, workspace.home, readable, settings)
            bind_settings(binder, confined.query, settings)
            _bind(confined, binder)
            if _reads_record(confined, tables) and not Catalog(tables.values()).reads_record(
                [name]
            ):
                raise file.error(f"it reads {_RECORD}, so name it as a check on that table.")
            tables[name] = add_check(tables[name], confined, check, files)
    # A build looks in our schema first, so the user's queries must name theirs.
    return Catalog(_reading_from(each, taken, "main") for each in tables.values())


def _displaced(table: Table, taken: list[str]) -> Table:
    """One of ours, which leaves these names to the user's tables and still reads ours."""
    name = f"{BUILTIN_SCHEMA}.{table.name}" if table.name in taken else table.name
    return replace(_reading_from(table, taken, BUILTIN_SCHEMA), name=name)


def _reading_from(table: Table, names: list[str], schema: str) -> Table:
    checks = [replace(each, query=in_schema(each.query, names, schema)) for each in table.checks]
    return replace(table, query=in_schema(table.query, names, schema), checks=tuple(checks))


def _files_by_name(folder: Path) -> tuple[dict[str, SqlFile], dict[tuple[str, str], SqlFile]]:
    found: dict[tuple[str, ...], SqlFile] = {}
    for path in sql_paths(folder):
        stem = path.stem.lower()
        names = tuple(stem.removesuffix(CHECK_SUFFIX).split("."))
        if len(names) != 1 + stem.endswith(CHECK_SUFFIX) or not all(map(_NAME.fullmatch, names)):
            raise SqlFileError(
                path, "name it NAME.sql or NAME.CHECK.check.sql, with letters, digits and _ alone."
            )
        if names in found:
            raise SqlFileError(path, f"{found[names].path} has the same name; rename one.")
        found[names] = read_sql_file(path, USERS_FIELDS)
    tables = {names[0]: file for names, file in found.items() if len(names) == 1}
    return tables, {(names[0], names[1]): file for names, file in found.items() if len(names) == 2}


def sql_paths(folder: Path) -> Iterator[Path]:
    """The SQL files at any depth. Hidden ones are editors' locks and backups."""
    try:
        paths = sorted(folder.iterdir()) if folder.is_dir() else []
    except OSError as error:
        raise SqlFileError(folder, f"{error.strerror}.") from error
    for path in (path for path in paths if not path.name.startswith(".")):
        if path.is_dir():
            yield from sql_paths(path)
        elif path.suffix.lower() == ".sql":
            yield path


def _draft(name: str, file: SqlFile, files: tuple[str, ...]) -> Table:
    """All that is known before the tables that it reads have their columns."""
    return Table(
        name=name,
        layer=USER_LAYER,
        kind="table",
        description=file.description,
        key=(),
        columns=(),
        query=file.query,
        path=file.path,
        files=files,
    )


def _completed(table: Table, file: SqlFile, binder: Connection, tables: dict[str, Table]) -> Table:
    # The record is written last, so a table made from it would always be a build behind.
    reads_record = _reads_record(file, tables)
    kind = file.choice("kind", ("view", "table") if reads_record else ("table", "view"))
    if kind == "table" and reads_record:
        raise file.error(f"it reads {_RECORD}, which are written last, so it must be a view.")
    if kind == "view" and (file.parsed().settings or table.files):
        raise file.error("a view cannot read a setting or a file; read that in a table of its own.")
    columns = _query_columns(file, binder)
    for listed in file.columns():
        name = file.column_named(listed.name, columns, "columns")
        try:
            type_ = str(binder.type(listed.type)) if listed.type else columns[name].type
        except duckdb.Error:
            raise file.error(f"columns: {listed.type!r} is not a type of DuckDB's.") from None
        columns[name] = Column(name, type_, listed.description)
    described = replace(table, kind=kind, key=file.key(columns), columns=tuple(columns.values()))
    return with_standard_checks(described)


def _reads_record(file: SqlFile, tables: dict[str, Table]) -> bool:
    return Catalog(tables.values()).reads_record(file.parsed().tables)


def _bind(file: SqlFile, binder: Connection) -> duckdb.DuckDBPyRelation:
    try:
        return binder.sql(file.query)
    except duckdb.Error as error:
        raise file.error(error) from None


def _query_columns(file: SqlFile, binder: Connection) -> dict[str, Column]:
    result = _bind(file, binder)
    lowered = [name.lower() for name in result.columns]
    if twice := [name for name in lowered if lowered.count(name) > 1]:
        raise file.error(f"two columns are named {twice[0]!r}; rename one.")
    # An ENUM is stored as text, which the CSV export knows how to keep from running as a formula.
    types = ["VARCHAR" if each.id in ("enum", "null") else str(each) for each in result.types]
    return {
        name: Column(name, type_, "") for name, type_ in zip(result.columns, types, strict=True)
    }
