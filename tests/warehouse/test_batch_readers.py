import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailhouse.warehouse.building.batch_readers import open_readers
from tailhouse.warehouse.duck import open_duckdb, scalar

SETTINGS = "select (current_setting('threads'), current_setting('preserve_insertion_order'))"


@pytest.fixture(scope="module")
def connection():
    with open_duckdb(threads=3) as opened:
        yield opened


def echo(cursor, batch):
    cursor.execute("set variable batch = ?", [batch])
    return scalar(cursor, "select getvariable('batch')")


@given(st.sets(st.text("ABC'", max_size=4), max_size=90), st.integers(1, 64))
def test_each_symbol_is_read_once_and_in_order(connection, symbols, at_once):
    with open_readers(connection) as readers:
        batches = list(readers.in_batches(echo, symbols, at_once))
    assert [symbol for batch in batches for symbol in batch] == sorted(symbols)
    assert all(0 < len(batch) <= max(at_once, 6) for batch in batches)


def test_a_failed_read_leaves_users_queries_their_threads_and_their_order(connection):
    with pytest.raises(ZeroDivisionError), open_readers(connection) as readers:
        assert scalar(connection, SETTINGS) == (1, False)
        list(readers.in_batches(lambda cursor, batch: 1 / 0, ["A"], 64))
    assert scalar(connection, SETTINGS) == (3, True)
