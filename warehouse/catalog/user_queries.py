"""Holds a user's query to reading: our public tables, their own, and data files."""

import glob
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ..duck import identifier, literal
from ..errors import nearest
from ..settings import Settings
from .catalog import no_such_table
from .parsing import Node, is_file, table_name, text_of
from .sql_files import SqlFile

# Any other table function could write (enable_logging, checkpoint) or hide what it reads (query).
_GENERATORS = {"range", "generate_series", "unnest", "repeat", "json_each", "json_tree"}
_FILE_READERS = {"read_csv", "read_csv_auto", "read_json", "read_json_auto", "read_parquet"}


def confine(
    file: SqlFile, home: Path, tables: Collection[str], settings: Settings
) -> tuple[SqlFile, tuple[str, ...]]:
    """Refuse what it may not do. Return the file as it is run, and the data files that it reads."""
    parsed = file.parsed()
    if not parsed.tree:
        raise file.error("it holds no query.")
    if any("query" not in node for node in parsed.nodes("SHOW_REF")):
        raise file.error("write SUMMARIZE or DESCRIBE over a query: SUMMARIZE FROM name.")
    for name in parsed.settings:
        _require_setting(file, name, settings)
    paths: dict[int, str] = {}  # by their offset in the query
    for node in parsed.table_nodes:
        if is_file(node):
            paths[node["query_location"]] = node["table_name"]
        elif (name := table_name(node)) not in tables:
            raise file.error(no_such_table(name, tables))
    for node in parsed.nodes("TABLE_FUNCTION"):
        paths |= _paths_read(file, node["function"])
    return _anchored(file, home, paths)


def matching_files(patterns: Collection[str]) -> list[str]:
    """The files behind a table's or check's `files`."""
    found = (glob.glob(pattern, recursive=True) for pattern in patterns)  # noqa: PTH207
    return sorted(path for paths in found for path in paths)


def _require_setting(file: SqlFile, name: str, settings: Settings) -> None:
    try:
        is_setting = not callable(settings.value(name))
    except AttributeError:
        is_setting = False
    if not is_setting:
        known = [
            f"{key}.{inner}".rstrip(".")
            for key, value in settings.model_dump().items()
            for inner in ("", *(value if isinstance(value, dict) else ()))
        ]
        raise file.error(f"there is no setting {name!r}. {nearest(name, known)}")


def _paths_read(file: SqlFile, call: Node) -> dict[int, str]:
    name = call.get("function_name", "").lower()
    if name in _GENERATORS:
        return {}
    if name not in _FILE_READERS:
        allowed = ", ".join(sorted(_GENERATORS | _FILE_READERS))
        raise file.error(f"{name}() is not allowed here. These table functions are: {allowed}.")
    first = (call.get("children") or [{}])[0]
    given = first.get("children", []) if first.get("function_name") == "list_value" else [first]
    paths = {node.get("query_location", 0): text_of(node) or "" for node in given}
    if not all(paths.values()):
        raise file.error(f"{name}() needs its path in plain quotes, so that changes can be seen.")
    if "rejects" in str(call.get("children", [])[1:]).lower():
        raise file.error(f"{name}() may not store its rejects: that would write other tables.")
    return paths


def _anchored(file: SqlFile, home: Path, paths: dict[int, str]) -> tuple[SqlFile, tuple[str, ...]]:
    """DuckDB would start a relative path from wherever the build happens to be run."""
    query, patterns = file.query.encode(), []
    for offset, path in sorted(paths.items(), reverse=True):
        pattern = str(Path(glob.escape(str(home)), Path(path).expanduser()))
        if not matching_files([pattern]):
            raise file.error(f"there is no file {path!r}. A path starts from {home}.")
        # The offset falls short where the parser has narrowed a wide space.
        spellings = "|".join(re.escape(quote(path)) for quote in (literal, identifier))
        if not (written := re.compile(spellings.encode()).search(query, offset)):
            raise file.error(f"write the path {path!r} in plain quotes.")
        query = query[: written.start()] + literal(pattern).encode() + query[written.end() :]
        patterns.append(pattern)
    return replace(file, query=query.decode()), tuple(patterns)
