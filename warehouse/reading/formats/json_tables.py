"""Finds the tables in a JSON document: records, arrays of rows or columns, or keys of dates."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from ..cells.date_styles import numeric_style
from ..cells.written_dates import stamp_of
from ..refusals import MAX_JSON_VALUES, RefusalError, quoted, require_few_columns
from ..vocabulary import is_known, key

Keys = tuple[str, ...]  # the way from the top of the document
Columns = dict[Keys, list[Any]]

_HEADER_KEYS = ("columns", "columnnames", "fields", "header", "headers")
_SYMBOL_KEYS = ("symbol", "ticker")
_TICKER = re.compile(r"(?!DATA$|RESULTS?$|ROWS$|VALUES$)[^a-z]*[A-Z\d][^a-z]*")


class RepeatedKeys(dict[str, Any]):
    """An object that has a key twice. A plain dict would keep the last value in silence."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.pairs = pairs


@dataclass
class JsonTable:
    """Columns of equal length. A column without a name has an empty text in its path."""

    path: Keys
    columns: Columns

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def names(self) -> list[str]:
        """Each column's own key, with the key above it where it takes that to tell them apart."""
        counts = Counter(path[-1] for path in self.columns)
        return [
            ".".join(filter(None, path[-2:])) if path[-1] and counts[path[-1]] > 1 else path[-1]
            for path in self.columns
        ]

    def label(self, name: str, value: Any) -> None:
        """Add a constant column of symbols or currencies, unless the table has its own."""
        names = [path[-1] for path in self.columns]
        if not any(names):  # a name would make a header for a table that has none
            if name == "symbol":
                self.columns.setdefault((name, ""), [value] * len(self))
        elif not {*map(key, names)} & {*(_SYMBOL_KEYS if name == "symbol" else [name])}:
            self.columns[name,] = [value] * len(self)


def find_tables(node: Any, path: Keys = ()) -> list[JsonTable]:
    """In the order of the document."""
    if isinstance(node, dict):
        return _in_object(node, path)
    if not isinstance(node, list) or not (items := [each for each in node if each is not None]):
        return []
    if all(isinstance(item, dict) for item in items):
        # A record may hold a table, as one for each symbol does, or for each page of an answer.
        if any(map(_holds_rows, items[:20])):
            return _stacked([table for item in items for table in _in_object(item, path)])
        return [JsonTable(path, columns)] if (columns := _record_columns(items)) else []
    if all(isinstance(item, list) for item in items):
        if any(isinstance(each, dict | list) for each in items[0]):
            return _stacked([table for item in items for table in find_tables(item, path)])
        return [JsonTable(path, columns)] if (columns := _row_columns(items, [])) else []
    if len(items) == 2 and isinstance(items[0], dict) and isinstance(items[1], list):
        return _in_object({"": items[0], "rows": items[1]}, path)  # details, then the table
    if any(isinstance(item, dict | list) for item in items):
        raise RefusalError(f"the array {quoted('.'.join(path))} mixes rows with other values.")
    return []


def _in_object(node: dict[str, Any], path: Keys) -> list[JsonTable]:
    if _has_date_keys(node):
        return [JsonTable(path, _keyed_columns(node))]
    _require_single_keys(node)
    if columns := _headed_rows(node) or _indexed_columns(node) or _array_columns(node):
        tables = [JsonTable(path, columns)]
    else:
        found = {name: find_tables(value, (*path, name)) for name, value in node.items()}
        found = {name: tables for name, tables in found.items() if tables}
        if _are_tickers(list(found)):
            for name, own in found.items():
                for table in own:
                    table.label("symbol", name)
                    table.path = (*path, *table.path[len(path) + 1 :])
        tables = _stacked([table for own in found.values() for table in own])
    for name, value in _details(node).items():
        for table in tables:
            table.label(name, value)
    return tables


def _are_tickers(names: list[str]) -> bool:
    """In lower case, it takes several short ones, such as btc and eth."""
    are_short = len(names) > 1 and all(len(name) <= 4 and not is_known(name) for name in names)
    return all(map(_TICKER.fullmatch, names)) or (are_short and not {"data", "meta"} & {*names})


def _pairs(node: dict[str, Any]) -> Sequence[tuple[str, Any]]:
    return node.pairs if isinstance(node, RepeatedKeys) else list(node.items())


def _require_single_keys(node: dict[str, Any]) -> None:
    for name, value in node.pairs if isinstance(node, RepeatedKeys) else ():
        if node[name] != value:
            raise RefusalError(f"an object has the key {quoted(name)} twice, with two values.")


def _has_date_keys(node: dict[str, Any]) -> bool:
    """Tickers may be numbers too, so only long ones count: 20240131, or Unix time."""
    names = list(islice(node, 20))
    if names and all(len(name) >= 8 and name.lstrip("-").isdecimal() for name in names):
        return numeric_style(names) is not None
    return 2 * sum(stamp_of(name) is not None for name in names) > len(names)


def _holds_rows(record: dict[str, Any]) -> bool:
    for value in record.values():
        if isinstance(value, dict) and (_has_date_keys(value) or _holds_rows(value)):
            return True
        if isinstance(value, list) and value and not _is_dated(record):
            return True
    return False


def _is_dated(record: dict[str, Any]) -> bool:
    """A record of one day may carry a list, such as of its dividends, but no longer one."""
    lists = [value for value in record.values() if isinstance(value, list)]
    return any(key(name) == "date" for name in record) and all(len(each) < 5 for each in lists)


def _leaves(node: dict[str, Any], path: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    """The values that are no objects, at any depth."""
    _require_single_keys(node)
    for name, value in node.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*path, name))
        else:
            yield (*path, name), value


def _record_columns(records: Sequence[dict[str, Any]]) -> Columns:
    names = records[0].keys() if records else ()
    if all(type(record) is dict and record.keys() == names for record in records):
        require_few_columns(len(names))
        flat: Columns = {(name,): [record[name] for record in records] for name in names}
        if all({dict, RepeatedKeys}.isdisjoint(map(type, cells)) for cells in flat.values()):
            return flat  # as most are, and several times quicker
    columns: Columns = {}
    for row, record in enumerate(records):
        for path, value in _leaves(record):
            if path not in columns:
                columns[path] = _new_column(len(columns), len(records))
            columns[path][row] = value
    return columns


def _new_column(width: int, length: int) -> list[Any]:
    """Records with keys of their own make a table far larger than the file."""
    require_few_columns(width + 1)
    if (width + 1) * length > MAX_JSON_VALUES:
        raise RefusalError(
            f"its table is past the limit of {MAX_JSON_VALUES:,} cells. Save it as CSV."
        )
    return [None] * length


def _row_columns(rows: Sequence[list[Any]], names: Sequence[str]) -> Columns:
    width = len(names or rows[0])
    for number, row in enumerate(rows, 1):
        if len(row) != width:
            raise RefusalError(f"row {number} has {len(row)} cells, where the table has {width}.")
    require_few_columns(width)
    return {
        (str(place + 1), names[place] if names else ""): [row[place] for row in rows]
        for place in range(width)
    }


def _keyed_columns(node: dict[str, Any]) -> Columns:
    """Each date has a figure, a record or a row."""
    dates, values = zip(*_pairs(node), strict=True)
    if all(isinstance(value, list) for value in values):
        if all(isinstance(item, dict) for items in values for item in items):
            days = [date for date, items in zip(dates, values, strict=True) for _ in items]
            return {("", "date"): days} | _record_columns([*chain.from_iterable(values)])
        return _row_columns([[date, *row] for date, row in zip(dates, values, strict=True)], [])
    if not any(isinstance(value, dict) for value in values):
        return {("date",): list(dates), ("value",): list(values)}
    if any(not isinstance(value, dict | None) for value in values):
        raise RefusalError("some dates have an object, and others a single value.")
    return {("", "date"): list(dates)} | _record_columns([value or {} for value in values])


def _headed_rows(node: dict[str, Any]) -> Columns:
    """Rows beside a list of their names, and perhaps beside an index, as pandas writes them."""
    lists = {name: value for name, value in node.items() if isinstance(value, list) and value}
    header = next((name for name in lists if key(name) in _HEADER_KEYS), None)
    bodies = [rows for name, rows in lists.items() if name != header and _are_rows(rows)]
    if header is None or len(bodies) != 1:
        return {}
    names = [_column_name(each) for each in lists[header]]
    columns = _row_columns(bodies[0], names)
    index = lists.get("index", [])
    return {("index",): index} | columns if len(index) == len(bodies[0]) else columns


def _are_rows(items: list[Any]) -> bool:
    return all(isinstance(item, list) for item in items)


def _column_name(entry: Any) -> str:
    if isinstance(entry, list):
        return ".".join(map(str, entry))
    return str(entry.get("name", "") if isinstance(entry, dict) else entry)


def _indexed_columns(node: dict[str, Any]) -> Columns:
    """An object for each column, from dates or row numbers to figures."""
    found = {
        name: value
        for name, value in node.items()
        if isinstance(value, dict) and value
        if _has_date_keys(value) or all(map(str.isdecimal, value))
        if not any(isinstance(each, dict | list) for each in value.values())
    }
    if not found:
        return {}
    index: dict[str, dict[str, Any]] = {}
    for name, column in found.items():
        if len(found) == 1 and _has_date_keys(column):
            dates, values = _keyed_columns(column).values()
            is_named = is_known(name) or _TICKER.fullmatch(name)
            return {("", "date"): dates, (name if is_named else "value",): values}
        _require_single_keys(column)
        for row, value in column.items():
            index.setdefault(row, {})[name] = value
    if _has_date_keys(index):
        return _keyed_columns(index)
    return _record_columns(list(index.values()))


def _array_columns(node: dict[str, Any]) -> Columns:
    """An array for each column. One of them stands in this object, and others may lie deeper."""
    own = [value for value in node.values() if _is_column(value)]
    if not own:
        return {}
    length = max(map(len, own))
    columns = {path: values for path, values in _arrays(node, ()) if len(values) == length}
    if not any(map(_holds_dates, columns.values())) and not any(map(_is_figure, own[0])):
        return {}  # lists of names or remarks
    for path, values in _arrays(node, ()):
        if len(values) != length and len(path) == 1 and any(map(_is_figure, values)):
            raise RefusalError(
                f"the array {quoted(path[-1])} has {len(values)} values, and another {length}."
            )
    return columns if len(columns) > 1 else {}


def _arrays(node: dict[str, Any], path: Keys) -> Iterator[tuple[Keys, list[Any]]]:
    for name, value in node.items():
        if _is_column(value):
            yield (*path, name), value
            continue
        inner = value[0] if isinstance(value, list) and len(value) == 1 else value
        if isinstance(inner, dict):
            yield from _arrays(inner, (*path, name))


def _is_column(value: Any) -> bool:
    is_list = isinstance(value, list) and bool(value)
    return is_list and not any(isinstance(each, dict | list) for each in value)


def _is_figure(value: Any) -> bool:
    return isinstance(value, int | float)


def _holds_dates(values: list[Any]) -> bool:
    return isinstance(values[0], str) and stamp_of(values[0]) is not None


def _details(node: dict[str, Any]) -> dict[str, str]:
    """The one symbol and currency that stand beside a table, or in an object of details there."""
    found: dict[str, set[str]] = {}
    for part in (node, *(value for value in node.values() if isinstance(value, dict))):
        for name, value in islice(part.items(), 100):
            if isinstance(value, str) and value and key(name) in (*_SYMBOL_KEYS, "currency"):
                role = "currency" if key(name) == "currency" else "symbol"
                found.setdefault(role, set()).add(value)
    return {role: values.pop() for role, values in found.items() if len(values) == 1}


def _stacked(tables: list[JsonTable]) -> list[JsonTable]:
    """Those with one path become one table."""
    groups: dict[Keys, list[JsonTable]] = {}
    for table in tables:
        groups.setdefault(table.path, []).append(table)
    return [parts[0] if len(parts) == 1 else _stack(parts) for parts in groups.values()]


def _stack(parts: list[JsonTable]) -> JsonTable:
    columns: Columns = {}
    length, start = sum(map(len, parts)), 0
    for part in parts:
        for path, values in part.columns.items():
            if path not in columns:
                columns[path] = _new_column(len(columns), length)
            columns[path][start : start + len(values)] = values
        start += len(part)
    return JsonTable(parts[0].path, columns)
