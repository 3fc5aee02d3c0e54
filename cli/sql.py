"""tailhouse sql"""

import csv
import json
import math
import sys
from collections.abc import Iterator
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, Any

import duckdb
import typer

from ..warehouse.access.readers import connect
from ..warehouse.access.spreadsheets import as_text_cell
from ..warehouse.duck import Connection
from ..warehouse.errors import TailhouseError
from .options import HomeOption
from .terminal import note, print_table

_TABLE_ROWS = 200


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="A query in DuckDB's SQL.")],
    output: Annotated[Format, typer.Option("--format", help="How to print it.")] = Format.TABLE,
    home: HomeOption = None,
) -> None:
    """Run a read-only query on the published warehouse."""
    with connect(home) as connection:
        try:
            if not connection.extract_statements(query):
                raise typer.BadParameter("the query is empty.")
            connection.execute(query)
            names = [column[0] for column in connection.description or ()]
            _PRINTERS[output](connection, names)
        except duckdb.Error as error:
            raise TailhouseError(str(error)) from error


def _rows(result: Connection) -> Iterator[tuple[Any, ...]]:
    while chunk := result.fetchmany(10_000):
        yield from chunk


def _print_table(result: Connection, names: list[str]) -> None:
    rows = result.fetchmany(_TABLE_ROWS + 1)
    numeric = {
        i for row in rows for i, cell in enumerate(row) if type(cell) in (int, float, Decimal)
    }
    print_table(names, [[_table_cell(cell) for cell in row] for row in rows[:_TABLE_ROWS]], numeric)
    if len(rows) > _TABLE_ROWS:
        note(f"These are the first {_TABLE_ROWS} rows. --format csv prints them all.")


def _table_cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.2f}" if 1e4 <= abs(value) < 1e15 else f"{value:.6g}"
    return "NULL" if value is None else str(value)


def _print_csv(result: Connection, names: list[str]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(as_text_cell, names))
    writer.writerows(map(as_text_cell, row) for row in _rows(result))


def _print_json(result: Connection, names: list[str]) -> None:
    if len(set(names)) < len(names):
        raise TailhouseError("Two columns have the same name, which JSON cannot hold: rename one.")
    print("[", end="")
    for place, row in enumerate(_rows(result)):
        record = _json_value(dict(zip(names, row, strict=True)))
        print("," if place else "", json.dumps(record, default=str), sep="\n", end="")
    print("\n]")


def _json_value(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value


_PRINTERS = {Format.TABLE: _print_table, Format.CSV: _print_csv, Format.JSON: _print_json}
