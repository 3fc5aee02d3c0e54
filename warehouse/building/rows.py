"""Between Arrow tables and the dictionaries and arrays that Python code works with."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from ..catalog.tables import Table
from ..duck import Row

Rows = Sequence[Mapping[str, Any]] | pa.Table

_ARROW_TYPES = {
    "varchar": pa.string(),
    "double": pa.float64(),
    "integer": pa.int32(),
    "bigint": pa.int64(),
    "utinyint": pa.uint8(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
    "timestamp": pa.timestamp("us"),
}


def records(table: pa.Table) -> Iterator[Row]:
    """Each row as a dictionary, in which a list is a numpy array (with NaN for NULL)."""
    columns = [
        [_as_array(cell) for cell in column]
        if pa.types.is_list(column.type)
        else column.to_pylist()
        for column in table.columns
    ]
    for values in zip(*columns, strict=True):
        yield dict(zip(table.column_names, values, strict=True))


def _as_array(cell: Any) -> Any:
    values = cell.values if cell.is_valid else pa.array([], cell.type.value_type)
    # A writable copy: numba would compile each kernel a second time for read-only arrays.
    return values.to_numpy(zero_copy_only=False, writable=True)


def to_arrow(table: Table, rows: Rows) -> pa.Table:
    """Rows in the table's layout. A column that a dictionary leaves out is NULL."""
    if not isinstance(rows, Sequence):
        return rows.select([column.name for column in table.columns])
    types = {column.name: column.type for column in table.columns}
    if unknown := set().union(*rows) - types.keys():
        raise ValueError(f"{table.name} has no columns {sorted(unknown)}.")
    if "date[]" not in types.values():  # then Arrow can read the rows itself, far sooner
        layout = pa.struct([(name, _arrow_type(kind)) for name, kind in types.items()])
        return pa.table(pa.RecordBatch.from_struct_array(pa.array(rows, layout)))
    return pa.table(
        {name: _column([row.get(name) for row in rows], kind) for name, kind in types.items()}
    )


def _column(cells: list[Any], kind: str) -> pa.Array:
    if kind == "date[]" and any(isinstance(cell, np.ndarray) for cell in cells):
        # Inside a list, Arrow reads numpy's dates only as numbers of days.
        days = [None if cell is None else cell.astype(np.int32) for cell in cells]
        return pa.array(days, _arrow_type("integer[]")).cast(_arrow_type(kind))
    return pa.array(cells, _arrow_type(kind))


def _arrow_type(name: str) -> Any:
    return pa.list_(_ARROW_TYPES[name[:-2]]) if name.endswith("[]") else _ARROW_TYPES[name]


def content_hash(rows: pa.Table | None) -> str:
    """Empty if there are no rows."""
    batches = rows.combine_chunks().to_batches() if rows else []
    return "".join(hashlib.sha256(batch.serialize()).hexdigest()[:32] for batch in batches)


def nullable(values: Any) -> pa.Array:
    """An Arrow array in which NaN has become NULL. A matrix becomes a list for each row."""
    return pa.array(values, from_pandas=True) if values.ndim == 1 else nullable_lists([values])


def nullable_lists(matrices: Sequence[Any]) -> pa.Array:
    """A list for each matrix's first row, then each one's second, and so on. NaN becomes NULL."""
    widths = [matrix.shape[1] for matrix in matrices]
    offsets = np.append(0, np.tile(widths, len(matrices[0])).cumsum()).astype(np.int32)
    return pa.ListArray.from_arrays(pa.array(offsets), nullable(np.hstack(matrices).ravel()))


def stack_lists(rows: Sequence[Row]) -> pa.Table:
    """A table of rows that each hold texts and arrays. What is not finite becomes NULL."""
    columns = {}
    for name, first in rows[0].items():
        cells = [row[name] for row in rows]
        if isinstance(first, str):
            columns[name] = pa.array(cells, pa.string())
        else:
            offsets = np.cumsum([0, *map(len, cells)], dtype=np.int32)
            flat = np.concatenate(cells)
            finite = pa.array(flat, mask=~np.isfinite(flat))
            columns[name] = pa.ListArray.from_arrays(pa.array(offsets), finite)
    return pa.table(columns)


def repeated(text: str, count: int) -> pa.Array:
    """A column that holds one text throughout."""
    return pa.repeat(pa.scalar(text, pa.string()), count)


def labelled(labels: Mapping[str, str], arrays: Mapping[str, Any]) -> pa.Table:
    """A column for each array, beside these texts in every row. NaN becomes NULL."""
    count = len(next(iter(arrays.values())))
    texts = {name: repeated(text, count) for name, text in labels.items()}
    return pa.table(texts | {name: nullable(values) for name, values in arrays.items()})


def split_by_symbol(table: pa.Table, symbols: Sequence[str]) -> dict[str, pa.Table]:
    """Each symbol's rows, in their order. A table without symbols goes whole to each."""
    if "symbol" not in table.column_names:
        return dict.fromkeys(symbols, table)
    parts = {symbol: [] for symbol in symbols}
    for batch in table.to_batches():
        for symbol, rows in _symbol_runs(batch):
            if symbol in parts:
                parts[symbol].append(rows)
    return {symbol: pa.Table.from_batches(runs, table.schema) for symbol, runs in parts.items()}


def _symbol_runs(batch: pa.RecordBatch) -> Iterator[tuple[str | None, pa.RecordBatch]]:
    """Rows mostly arrive in long runs of one symbol, and a slice copies nothing."""
    encoded = batch["symbol"].dictionary_encode()
    names, codes = [*encoded.dictionary.to_pylist(), None], encoded.indices.fill_null(-1).to_numpy()
    if np.count_nonzero(codes[1:] != codes[:-1]) > 2 * len(names):  # as daily builds leave them
        order = codes.argsort(stable=True)
        batch, codes = batch.take(order), codes[order]
    edges = [0, *((codes[1:] != codes[:-1]).nonzero()[0] + 1).tolist(), codes.size]
    for start, end in pairwise(edges) if codes.size else ():
        yield names[codes[start]], batch.slice(start, end - start)
