"""Vendors' own files, against the readings in the expected.json beside them."""

import json

import pytest

from support import reference_file
from tailhouse.warehouse.reading.cells.dates import day_text
from tailhouse.warehouse.reading.prices.files import read_file
from tailhouse.warehouse.reading.refusals import RefusalError
from tailhouse.warehouse.settings.inputs import ReadingOptions


def test_every_export_reads_as_expected():
    exports = json.loads(reference_file("exports/expected.json").read_text(encoding="utf-8"))
    assert exports
    for export in exports:
        path = reference_file(f"exports/{export['file']}")
        is_price = export["kind"] == "price"
        if not is_price:
            with pytest.raises(RefusalError, match="--values percent_returns"):
                read_file(path, ReadingOptions())
        reading = read_file(path, ReadingOptions(values=None if is_price else "percent_returns"))
        found = dict(reading.series.by_symbol)
        for expected in export["series"]:
            is_unnamed = "Name is not in the file" in export["notes"]
            days, values, _ = found.pop(path.stem if is_unnamed else expected["name"])
            dates = len(days), day_text(days[0]), day_text(days[-1])
            assert dates == (expected["n"], expected["first_date"], expected["last_date"]), path
            if is_price:
                assert [*values[[0, -1]]] == [expected["first_price"], expected["last_price"]], path
            else:
                returns = [expected["first_return_pct"], expected["last_return_pct"]]
                assert 100 * (values[[0, -1]] - 1) == pytest.approx(returns, abs=1e-10)
        assert not found, path
