"""The catalog of Tailhouse's own tables, from the files in the package's sql/."""

from functools import cache
from pathlib import Path

import duckdb

from ...sql import DIRECTORY
from ..digests import digest
from ..source_memo import remembered
from .catalog import Catalog, add_check, no_such_table
from .macros import MACROS
from .parsing import facts_of, recall
from .sql_files import CHECK_SUFFIX, SqlFile, read_sql_file
from .standard_checks import with_standard_checks
from .tables import INTERNAL_SCHEMA, Table


@cache
def builtin_catalog() -> Catalog:
    """What every workspace holds, before its own SQL."""
    paths = sorted(DIRECTORY.glob("*/**/*.sql"))
    files = [read_sql_file(path) for path in paths if MACROS not in path.parents]
    key = f"queries {digest(duckdb.__version__, [(each.query, each.fields) for each in files])}"
    recall(remembered(key, lambda _: facts_of(_queries(_catalog(files)))))
    return _catalog(files)


def _queries(catalog: Catalog) -> list[str]:
    return [each.query for table in catalog.values() for each in (table, *table.checks)]


def _catalog(files: list[SqlFile]) -> Catalog:
    checks = [file for file in files if file.path.stem.endswith(CHECK_SUFFIX)]
    tables = {_name(file.path): _table(file) for file in files if file not in checks}
    for file in checks:
        file.allow_only("severity", "scope")
        if (name := _name(file.path)) not in tables:
            raise file.error(no_such_table(name, tables))
        tables[name] = add_check(tables[name], file, file.path.name.split(".")[1])
    return Catalog(tables.values())


def _name(path: Path) -> str:
    name = path.name.partition(".")[0]
    return f"{INTERNAL_SCHEMA}.{name}" if path.parent.name == INTERNAL_SCHEMA else name


def _table(file: SqlFile) -> Table:
    file.allow_only("kind", "key", "columns", "count", "since")
    columns = tuple(file.columns())
    for column in columns:
        if not (column.type and column.description):
            raise file.error(f"{column.name!r} needs a type and a description.")
    table = Table(
        name=_name(file.path),
        layer=file.path.relative_to(DIRECTORY).parts[0],
        kind=file.choice("kind", ("table", "view", "record")),
        description=file.description,
        key=file.key([column.name for column in columns]),
        columns=columns,
        query=file.query,
        path=file.path,
        count_query=" ".join(file.fields.get("count", [])),
        since=int(" ".join(file.fields.get("since", ["1"]))),
    )
    if not table.key:
        raise file.error("it needs a key.")
    if file.parsed().settings and table.is_view:
        raise file.error("a view cannot read a setting; read it from a small table.")
    return with_standard_checks(table)
