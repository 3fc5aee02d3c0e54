"""Reading a batch of symbols, and handing each its rows."""

import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st

from tailhouse.warehouse.building.queries import run_in_bulk
from tailhouse.warehouse.building.rows import split_by_symbol
from tailhouse.warehouse.catalog.builtin import builtin_catalog
from tailhouse.warehouse.duck import open_duckdb
from tailhouse.warehouse.settings import Settings


@settings(max_examples=50)
@given(st.lists(st.lists(st.sampled_from(["A", "B", "unwanted", None]), max_size=30), max_size=3))
def test_each_symbol_gets_its_rows_in_their_order(chunks):
    symbols = pa.chunked_array(chunks, pa.string())
    table = pa.table({"symbol": symbols, "place": pa.array(range(len(symbols)), pa.int64())})
    parts = split_by_symbol(table, ["A", "B", "absent"])
    assert {symbol: rows.to_pylist() for symbol, rows in parts.items()} == {
        symbol: [row for row in table.to_pylist() if row["symbol"] == symbol]
        for symbol in ("A", "B", "absent")
    }


def test_a_bulk_read_gives_only_the_batch():
    with open_duckdb() as connection:
        connection.execute(
            "create table prices as select ['A', 'B', 'C'][range % 3 + 1] as symbol, "
            "range as price from range(30)"
        )
        rows = run_in_bulk(connection, "from prices", Settings(), builtin_catalog(), ["C", "A"])
    parts = split_by_symbol(rows, ["A", "B", "C"])
    assert {symbol: sorted(own["price"].to_pylist()) for symbol, own in parts.items()} == {
        "A": list(range(0, 30, 3)),
        "B": [],
        "C": list(range(2, 30, 3)),
    }
