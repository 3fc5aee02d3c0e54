"""Reads one SQL file: its header of comments, and the query below it."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cache
from pathlib import Path

import duckdb

from ...sql import DIRECTORY
from ..errors import TailhouseError, nearest
from .parsing import ParsedQuery, QueryError, parse
from .tables import Column

CHECK_SUFFIX = ".check"
USERS_FIELDS = ("kind", "key", "columns", "severity")
OUR_FIELDS = (*USERS_FIELDS, "count", "scope", "since")

_QUERY_ERRORS = (
    duckdb.DataError,
    duckdb.ProgrammingError,
    duckdb.NotSupportedError,
    duckdb.OutOfMemoryException,
)
_VALUES = {"kind": ("view",), "severity": ("warning",)}  # these give a misnamed field away
_COMMENT = re.compile(r"--+([^\n]*)|/\*(.*?)\*/", re.DOTALL)
_LEADING_COMMENTS = re.compile(rf"(?:\s*(?:{_COMMENT.pattern}))*", re.DOTALL)
_FIELD = re.compile(r"((?:primary |unique )?\w+)\s*[:=](.*)", re.IGNORECASE)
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


def read_sql_file(path: Path, known: Sequence[str] = OUR_FIELDS) -> SqlFile:
    """The header is all the comments above the query. What is no `known` field is description."""
    text = re.sub(r"\r\n?", "\n", _read_text(path))
    header = comments[0] if (comments := _LEADING_COMMENTS.match(text)) else ""
    description: list[str] = []
    fields: dict[str, list[str]] = {}
    name, margin = "", 0  # the field being read, and how far its last entry was indented
    for line in _comment_lines(header):
        words, indent = line.strip(), len(line) - len(line.lstrip())
        entries = fields.get(name, [])
        if not words:
            continue
        is_inside = bool(name) and indent > margin + 1
        if not (name == "columns" and indent > 1) and (field := _field_of(path, words, known)):
            name, value = field
            if name in fields:
                raise SqlFileError(path, f"`{name}` is given twice.")
            fields[name], margin = [value] if value else [], indent
        elif entries and (is_inside or entries[-1].endswith(",")):
            entries[-1] += f" {words}"
        elif name and (not entries or (name == "columns" and _is_entry(words, indent >= margin))):
            entries.append(words)
            margin = indent
        else:
            description.append(words)
    body = _without_semicolon(text[len(header) :].rstrip())
    return SqlFile(path, " ".join(description), fields, body and "\n" * header.count("\n") + body)


def _comment_lines(header: str) -> Iterator[str]:
    """Each line's text, indented as it is after the comment's mark."""
    for line_comment, block in _COMMENT.findall(header):
        for line in (line_comment or block).expandtabs(4).split("\n"):
            yield re.sub(r"^\s*\*+", "", line)


def _is_entry(words: str, is_aligned: bool) -> bool:
    """Whether a line below a column is another, or a comment on the query."""
    described = _COLUMN.fullmatch(words)
    if described and described[2]:
        return True
    return is_aligned and bool(described or re.fullmatch(r"\w+(\s*,\s*\w+)*,?", words))


def _field_of(path: Path, words: str, known: Sequence[str]) -> tuple[str, str] | None:
    """A comment such as `note: ...` is description, but a misspelt field must not pass for one."""
    if not (found := _FIELD.fullmatch(words)):
        return None
    word, value = found[1].lower(), found[2].strip()
    if word in known:
        return word, value
    for field in known:
        is_misspelt = (
            sorted(word) == sorted(field) or SequenceMatcher(a=word, b=field).ratio() > 0.8
        )
        if is_misspelt or word.endswith(f" {field}") or value.lower() in _VALUES.get(field, ()):
            raise SqlFileError(path, f"the header has no field {word!r}. Did you mean {field!r}?")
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
