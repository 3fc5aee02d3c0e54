"""JSON and JSON Lines. A file is parsed whole, so its limits are checked first."""

import dataclasses
import json
import re
from pathlib import Path
from typing import Any

import pyarrow as pa

from ..refusals import MAX_JSON_BYTES, MAX_JSON_DEPTH, MAX_JSON_VALUES, RefusalError, quoted
from ..sheet import Sheet, cell_text
from ..vocabulary import date_rank
from .columnar import table_sheet
from .encodings import not_in_encoding
from .json_tables import JsonTable, RepeatedKeys, find_tables
from .table_choice import other_tables, pick_table

# Around a document there may be comments, or the fence that it was copied with.
_SPACE = re.compile(r"(?:\s++|(?:#|//|```)[^\n]*+)*+")
_START = re.compile(r'\{\s*["}]|\[\s*(?:["{\[\]]|-?[\d.]+\s*[,\]])')


def is_json(path: Path) -> bool:
    """`path` holds UTF-8."""
    with path.open("rb") as file:
        start = file.read(4096).decode("utf-8-sig", "replace")
    return bool(_START.match(start, _after_space(start, 0)))


def json_sheet(path: Path, wanted: str | None) -> Sheet:
    """The wanted table, or else the longest."""
    document = _parse(_text(path))
    _require_modest_depth(document)
    tables = find_tables(document)
    if (
        not tables
        and isinstance(document, dict)
        and any(date_rank(name) is not None for name in document)
    ):
        tables = find_tables([document])  # JSON Lines of one record
    if not tables:
        raise RefusalError(
            f"this JSON holds no records, rows or keys of dates{_message(document)}."
        )
    titles = [".".join(table.path) for table in tables]
    lengths = list(map(len, tables))
    index = pick_table(titles, wanted) if wanted else lengths.index(max(lengths))
    facts = {"format": "JSON"} | other_tables(titles, index, is_picked=bool(wanted))
    sheet = table_sheet(_to_arrow(tables[index]))
    return dataclasses.replace(sheet, facts=facts, writes_decimal_points=True)


def _text(path: Path) -> str:
    if path.stat().st_size > MAX_JSON_BYTES:
        raise RefusalError(
            f"the file is past the limit of {MAX_JSON_BYTES >> 20} MB for JSON. Save it as CSV."
        )
    content = path.read_bytes()
    # Each value brings a comma or an opening bracket, so they can be counted without parsing.
    if sum(map(content.count, (b",", b"[", b"{"))) > MAX_JSON_VALUES:
        raise RefusalError(
            f"the file is past the limit of {MAX_JSON_VALUES:,} values for JSON. Save it as CSV."
        )
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        raise not_in_encoding("utf-8", 1 + content.count(b"\n", 0, error.start)) from None


def _parse(text: str) -> Any:
    """Several documents, as in JSON Lines, make an array."""
    decoder, documents = json.JSONDecoder(object_pairs_hook=_as_object), []
    index = _after_space(text, 0)
    try:
        while index < len(text):
            if text[index] not in "[{":
                raise json.JSONDecodeError("Expecting an object or an array", text, index)
            document, end = decoder.raw_decode(text, index)
            documents.append(document)
            index = _after_space(text, end)
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON at column {error.colno}: {error.msg.removesuffix(' at')}."
        raise RefusalError(cause, error.lineno) from None
    except RecursionError:
        raise _too_deep() from None
    except ValueError:
        raise RefusalError("a number has thousands of digits.") from None
    return documents[0] if len(documents) == 1 else documents


def _after_space(text: str, index: int) -> int:
    return space.end() if (space := _SPACE.match(text, index)) else index


def _as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    plain = dict(pairs)
    return plain if len(plain) == len(pairs) else RepeatedKeys(pairs)


def _require_modest_depth(document: Any) -> None:
    level = [document]
    for _ in range(MAX_JSON_DEPTH):
        level = [
            inner
            for node in level
            for inner in (node.values() if isinstance(node, dict) else node)
            if isinstance(inner, (dict, list))
        ]
    if level:
        raise _too_deep()


def _too_deep() -> RefusalError:
    return RefusalError(f"it is nested past the limit of {MAX_JSON_DEPTH} levels for JSON.")


def _message(document: Any) -> str:
    """A service that refuses a request answers with a sentence in place of the prices."""
    values = document.values() if isinstance(document, dict) else ()
    texts = [value for value in values if isinstance(value, str)]
    return f", and says {quoted(max(texts, key=len))}" if texts else ""


def _to_arrow(table: JsonTable) -> pa.Table:
    def text(value: Any) -> str:
        return "[...]" if isinstance(value, dict | list) else cell_text(value)

    def column(cells: list[Any]) -> pa.Array:
        is_typed = set(map(type, cells)) - {type(None)} in ({str}, {float})
        return pa.array(cells) if is_typed else pa.array(map(text, cells), pa.string())

    try:
        return pa.table(list(map(column, table.columns.values())), names=table.names)
    except UnicodeEncodeError:
        raise RefusalError("a text holds half of a \\u escape pair.") from None
