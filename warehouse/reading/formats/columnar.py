"""Tables whose columns have types: Parquet files and the results of queries."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from ..refusals import MAX_FILE_BYTES, MAX_PARQUET_CELLS, RefusalError, quoted, require_few_columns
from ..sheet import HEAD_ROWS, Block, Sheet, cell_text, compute

_BLOCK_CELLS = 2_000_000
_HEAD_CELLS = 100_000
_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_PYTHON_DAYS = (-700_000, 2_900_000)  # since 1970: just inside the years 1 to 9999

Batches = Callable[[int], Iterator[pa.RecordBatch]]


def parquet_sheet(path: Path) -> Sheet:
    import pyarrow.parquet

    def batches(rows: int) -> Iterator[pa.RecordBatch]:
        with pyarrow.parquet.ParquetFile(path) as file:
            yield from file.iter_batches(rows)

    with pyarrow.parquet.ParquetFile(path) as file:
        about, schema = file.metadata, file.schema_arrow
    for column in schema:
        if "pandas.period" in f"{column.type} {column.metadata}":  # stored as bare counts
            raise RefusalError(f"{quoted(column.name)} holds pandas periods. Save it as dates.")
    require_few_columns(about.num_columns)
    unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    if about.num_rows * about.num_columns > MAX_PARQUET_CELLS or unpacked > MAX_FILE_BYTES:
        raise RefusalError(
            f"it is past the limit of {MAX_PARQUET_CELLS:,} cells or {MAX_FILE_BYTES >> 30} GB "
            "unpacked. Split it."
        )
    return _sheet(schema.names, batches, "Parquet")


def table_sheet(table: pa.Table) -> Sheet:
    return _sheet(table.column_names, lambda rows: iter(table.to_batches(rows)), "query result")


def _sheet(names: list[str], batches: Batches, kind: str) -> Sheet:
    first = next(batches(min(HEAD_ROWS, 10 + _HEAD_CELLS // max(len(names), 1))), None)
    columns = [_simple(column).to_pylist() for column in first.columns] if first else []
    rows = [[cell_text(value) for value in row] for row in zip(*columns, strict=True)]
    head = [[name.strip() for name in names], *rows]
    return Sheet(head, range(len(head)), partial(_blocks, batches), facts={"format": kind})


def _blocks(batches: Batches, first_row: int, width: int) -> Iterator[Block]:
    line = 1
    for batch in batches(_BLOCK_CELLS // width):
        skipped = min(max(first_row - line, 0), batch.num_rows)
        columns = [_simple(column) for column in batch.slice(skipped).columns]
        if skipped < batch.num_rows:
            yield Block(columns, np.arange(line + skipped, line + batch.num_rows))
        line += batch.num_rows


def _simple(column: pa.Array) -> pa.Array:
    """Text, a number or a date."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_timestamp(kind):
        _require_known_zone(kind)
        per_day = 86_400 * _TICKS_PER_SECOND[kind.unit]
        moments = _within_calendar(column, pa.int64(), per_day)
        return moments.cast(pa.timestamp("us", kind.tz), safe=False)
    if pa.types.is_date(kind):
        return _within_calendar(column.cast(pa.date32(), safe=False), pa.int32(), 1)
    if pa.types.is_decimal(kind):
        return column.cast(pa.string()).cast(pa.float64())  # the direct cast misses by a last bit
    if pa.types.is_floating(kind) or pa.types.is_integer(kind):
        return column
    try:
        return column.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return pa.repeat(pa.scalar(str(kind)), len(column))


def _within_calendar(column: pa.Array, count_type: pa.DataType, per_day: int) -> pa.Array:
    """Databases write infinity as a date that Python cannot hold. Clipped, it is still refused."""
    low, high = (day * per_day for day in _PYTHON_DAYS)
    if high >= 2**63:
        return column
    counts = column.view(count_type)
    for clip, bound in ((compute.max_element_wise, low), (compute.min_element_wise, high)):
        counts = clip(counts, pa.scalar(bound, count_type), skip_nulls=False)
    return counts.view(column.type)


def _require_known_zone(kind: pa.DataType) -> None:
    try:
        pa.scalar(0, kind).as_py()
    except (KeyError, ValueError):
        raise RefusalError(f"its time zone, {quoted(kind.tz)}, is not known here.") from None
