"""A row without a price is a missing day, and never the start of another table."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailhouse.warehouse.reading.prices.files import read_file
from tailhouse.warehouse.settings.inputs import ReadingOptions

DAYS = pd.bdate_range("2024-01-15", periods=8)
ROWS = pd.MultiIndex.from_product([DAYS, ["AAA", "BBB"]], names=["date", "symbol"])


@pytest.mark.parametrize("date_format", ["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y"])
@given(missing=st.sets(st.integers(0, len(ROWS) - 1), max_size=5), is_joined=st.booleans())
def test_every_price_that_is_there_is_read(tmp_path_factory, date_format, missing, is_joined):
    closes = [None if place in missing else 100.5 + place for place in range(len(ROWS))]
    table = pd.DataFrame({"close": closes}, ROWS).reset_index()
    parts = [table[:8], table[8:]] if is_joined else [table]  # two files, each with its header
    path = tmp_path_factory.mktemp("missing") / "prices.csv"
    path.write_text("".join(part.to_csv(index=False, date_format=date_format) for part in parts))
    found = read_file(path, ReadingOptions(), path.name).prices().by_symbol
    assert {symbol: values.tolist() for symbol, (_, values, _) in found.items()} == {
        symbol: own.close.dropna().tolist() for symbol, own in table.groupby("symbol")
    }
