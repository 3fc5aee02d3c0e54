"""Reads one SQL file: its header of comments, and the query below it."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from pathlib import Path

import duckdb

from ...sql import DIRECTORY
from ..errors import TailhouseError, nearest
from .parsing import ParsedQuery, QueryError, parse
from .tables import Column

CHECK_SUFFIX = ".check"

_QUERY_ERRORS = (
    duckdb.DataError,
    duckdb.ProgrammingError,
    duckdb.NotSupportedError,
    duckdb.OutOfMemoryException,
)
_FIELDS = ("kind", "key", "columns", "count", "severity", "scope")
_FIELD = re.compile(r"(\w+)\s*:(.*)")
_COLUMN = re.compile(r'("[^"]+"|\w+)\s*(?:\((.+?)\))?\s*:\s*(.*)')


class SqlFileError(TailhouseError):
    """A mistake in the SQL file of a table or check."""

    def __init__(self, path: Path | None, cause: object) -> None:
        super().__init__(f"{path}: {cause}")


@contextmanager
def blamed_on(path: Path | None) -> Iterator[None]:
    """Name this file in an error that its query causes. The machine's own troubles pass."""
    try:
        yield
    except _QUERY_ERRORS as error:
        if path is None:
            raise
        raise SqlFileError(path, error) from None


@dataclass(frozen=True)
class SqlFile:
    path: Path
    description: str
    fields: dict[str, list[str]]
    query: str  # with blank lines for the header, so that DuckDB's line numbers are the file's

    def error(self, cause: object) -> SqlFileError:
        return SqlFileError(self.path, cause)

    def parsed(self) -> ParsedQuery:
        try:
            parsed = parse(self.query)
            _ = parsed.settings
        except QueryError as error:
            raise self.error(error) from None
        return parsed

    def allow_only(self, *fields: str) -> None:
        for field in self.fields.keys() - fields:
            raise self.error(f"`{field}` does not belong here. It may have: {', '.join(fields)}.")

    def choice(self, field: str, choices: Sequence[str]) -> str:
        """The first choice is the default."""
        value = " ".join(self.fields.get(field, choices[:1])).lower()
        if value not in choices:
            raise self.error(f"{field} {value!r} is not a choice. {nearest(value, choices)}")
        return value

    def key(self, columns: Collection[str]) -> tuple[str, ...]:
        names = _names(",".join(self.fields.get("key", [])))
        return tuple(self.column_named(name, columns, "key") for name in names)

    def column_named(self, name: str, columns: Collection[str], field: str) -> str:
        for column in columns:
            if column.lower() == name.lower():
                return column
        raise self.error(f"{field}: there is no column {name!r}. {nearest(name, columns)}")

    def columns(self) -> Iterator[Column]:
        """A bare name takes a shared column's type and description. Either may be empty."""
        for entry in self.fields.get("columns", []):
            if described := _COLUMN.fullmatch(entry):
                yield Column(described[1].strip('"'), described[2] or "", described[3])
            else:
                for name in _names(entry):
                    yield _shared_columns().get(name, Column(name, "", ""))


def read_sql_file(path: Path) -> SqlFile:
    lines = re.split(r"\r\n?|\n", _read_text(path))
    description: list[str] = []
    fields: dict[str, list[str]] = {}
    entries, length = description, 0
    for line in map(str.strip, lines):
        if line and not line.startswith("--"):
            break
        length += 1
        text = line[2:].removeprefix(" ").expandtabs(2)
        if field := _field_of(path, text, in_columns=entries is fields.get("columns")):
            name, value = field
            if name in fields:
                raise SqlFileError(path, f"line {length}: `{name}` is given twice.")
            entries = fields[name] = [value] if value else []
        elif not text.strip():
            entries = description
        elif text.startswith("    ") and entries and not _starts_entry(text, entries, fields):
            entries[-1] += " " + text.strip()
        else:
            entries = entries if text.startswith(" ") or not entries else description
            entries.append(text.strip())
    body = _without_semicolon("\n".join(lines[length:]).rstrip())
    return SqlFile(path, " ".join(description), fields, body and "\n" * length + body)


def _starts_entry(text: str, entries: list[str], fields: dict[str, list[str]]) -> bool:
    """However far it is indented, `name (type): description` is a column of its own."""
    described = _COLUMN.fullmatch(text.strip())
    return entries is fields.get("columns") and bool(described and described[2])


def _field_of(path: Path, text: str, *, in_columns: bool) -> tuple[str, str] | None:
    """A comment such as `note: ...` is description, but a misspelt field must not pass for one."""
    if not (found := _FIELD.fullmatch(text if in_columns else text.lstrip())):
        return None
    word = found[1].lower()
    if word in _FIELDS:
        return word, found[2].strip()
    if meant := get_close_matches(word, _FIELDS, n=1, cutoff=0.75):
        raise SqlFileError(path, f"the header has no field {word!r}. Did you mean {meant[0]!r}?")
    return None


def _read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise SqlFileError(path, f"{error.strerror}.") from error
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise SqlFileError(path, f"line {line} is not UTF-8; save the file as UTF-8.") from error


def _without_semicolon(query: str) -> str:
    """The query becomes a subquery, which cannot end in one. Offsets are in bytes."""
    data = query.encode()
    for offset, _ in reversed(duckdb.tokenize(query) if ";" in query else []):
        if data[offset : offset + 1] != b";":
            break
        data = data[:offset]
    return data.decode()


def _names(listed: str) -> list[str]:
    return [name.strip().strip('"') for name in listed.split(",") if name.strip()]


@cache
def _shared_columns() -> dict[str, Column]:
    columns = read_sql_file(DIRECTORY / "shared_columns.sql").columns()
    return {column.name: column for column in columns}
