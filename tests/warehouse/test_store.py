import datetime

import pyarrow as pa
import pytest

from tailhouse.warehouse.building.checks import CheckFailedError
from tailhouse.warehouse.building.rows import to_arrow
from tailhouse.warehouse.building.store import insert_rows
from tailhouse.warehouse.catalog.builtin import builtin_catalog
from tailhouse.warehouse.duck import open_duckdb, scalar
from tailhouse.warehouse.settings import Settings
from tailhouse.warehouse.storage.database import open_for_writing
from tailhouse.warehouse.storage.schema import ensure_schema
from tailhouse.warehouse.workspace import Workspace

DAY = datetime.date(2020, 1, 2)
PRICE = {"symbol": "A", "date": DAY, "price": 1.0}
FORECAST = {"symbol": "A", "tail": "loss", "model": "normal", "as_of": DAY}
FIT = {"symbol": "A", "frequency": "daily", "period": "all", "tail": "loss", "model": "normal"}


@pytest.fixture(scope="module")
def connection():
    with open_duckdb() as connection:
        ensure_schema(connection, builtin_catalog(), 1)
        yield connection


@pytest.mark.parametrize(
    ("name", "rows", "check"),
    [
        ("prices", [PRICE, PRICE | {"symbol": "B"}, PRICE | {"price": 2.0}], "unique_key"),
        ("prices", [PRICE | {"date": None}], "unique_key"),
        ("prices", [PRICE | {"price": float("inf")}], "finite_figures"),
        ("fits", [FIT | {"status": "failed"}], "explained_status"),
        ("internal.forecasts", [FORECAST | {"parameters": [1.0, float("nan")]}], "finite_figures"),
        ("internal.forecasts", [FORECAST | {"parameters": [1.0, -float("inf")]}], "finite_figures"),
        ("internal.forecasts", [FORECAST | {"value_at_risk": [0.02, 0.01]}], "coherent"),
        (
            "internal.forecasts",
            [FORECAST | {"value_at_risk": [-0.01], "expected_shortfall": [-0.02]}],
            "coherent",
        ),
    ],
)
def test_bad_rows_are_never_stored(connection, name, rows, check):
    table = builtin_catalog()[name]
    with pytest.raises(CheckFailedError) as raised:
        insert_rows(connection, Settings(), table, to_arrow(table, rows))
    assert raised.value.check.name == check
    assert scalar(connection, f"select count(*) from {name}") == 0


def test_finite_figures_pass_though_their_sum_overflows():
    table = builtin_catalog()["internal.forecasts"]
    rows = to_arrow(table, [FORECAST | {"parameters": [1.7e308, 1.7e308, None]}])
    with open_duckdb() as connection:
        connection.execute(f"create schema internal; {table.create_statement}")
        insert_rows(connection, Settings(), table, rows)
        assert scalar(connection, f"select count(*) from {table.name}") == 1


def test_rows_in_thousands_of_chunks_need_little_memory(tmp_path):
    table = builtin_catalog()["internal.forecasts"]
    rows = to_arrow(
        table, [FORECAST | {"symbol": str(n), "parameters": [1.0]} for n in range(5000)]
    )
    with open_duckdb(str(tmp_path / "small.duckdb"), memory_limit="200MB", threads=2) as connection:
        ensure_schema(connection, builtin_catalog(), 1)
        insert_rows(
            connection, Settings(), table, pa.Table.from_batches(rows.to_batches(max_chunksize=2))
        )
        assert scalar(connection, f"select count(*) from {table.name}") == 5000


def test_the_build_database_tries_no_alp(tmp_path):
    with open_for_writing(tmp_path / "build.duckdb", Workspace(tmp_path)) as opened:
        assert scalar(opened, "select current_setting('disabled_compression_methods')") == "ALP"
