"""Small files in the layouts of real exports, against the expected.json beside them."""

import json

import pytest
from price_files import prices_in

from support import reference_file
from tailhouse.warehouse import TailhouseError
from tailhouse.warehouse.reading.prices.files import read_file
from tailhouse.warehouse.reading.refusals import RefusalError
from tailhouse.warehouse.settings import read_settings
from tailhouse.warehouse.settings.inputs import ReadingOptions

# What is said without options, of the files that need one.
REFUSALS = {
    "fund_nav_zh.csv": "--price-column",
    "ticker_reused_permno.csv": "'PERMNO' changes.* 2023-03-24",
    "utc_without_offset_paris.csv": "--timezone",
    "fx_day_opens_evening.csv": "--timezone Asia/Tokyo",
    "odd_lot_duplicate.csv": "2 dates have such a clash. --duplicates first",
    "csmar_second_date_column.txt": "--price-column",
    "stacked_tables_monthly.csv": "--values percent_returns",
    "day_by_month_grid.csv": "layout is not read",
}


def test_every_price_file_reads_as_expected():
    cases = json.loads(reference_file("cases/expected.json").read_text(encoding="utf-8"))
    cases = [case for case in cases if "role" not in case]
    assert len(cases) > 20
    for case in cases:
        path, options = reference_file(f"cases/{case['file']}"), {}
        if path.name in REFUSALS:
            with pytest.raises(RefusalError, match=REFUSALS[path.name]):
                read_file(path, ReadingOptions())
        if path.name == "day_by_month_grid.csv":
            continue
        if path.name == "odd_lot_duplicate.csv":
            options["duplicates"] = "first"
        for flag, value in zip(case["options"][::2], case["options"][1::2], strict=True):
            name = flag[2:].replace("-", "_")
            options[name] = [*options.get(name, []), value] if name == "price_column" else value
        found = prices_in(read_file(path, ReadingOptions(**options)))
        for expected in case["series"]:
            prices = found.pop(expected["symbol"] or path.stem)
            ends = [expected["first_date"], expected["last_date"]]
            assert (len(prices), [min(prices), max(prices)]) == (expected["n"], ends), path
            wanted = [expected["first_price"], expected["last_price"]]
            assert [prices[day] for day in ends] == pytest.approx(wanted, rel=1e-9), path
        assert not found, path


@pytest.mark.parametrize(
    ("name", "cause"),
    [("backslash", "single quotes"), ("dotted_ticker", '"BRK.B"'), ("late_key", "above the first")],
)
def test_every_settings_file_is_refused_with_its_cause(name, cause):
    with pytest.raises(TailhouseError, match=cause):
        read_settings(reference_file(f"cases/settings_{name}.toml"))


def test_settings_in_a_code_page():
    assert read_settings(reference_file("cases/settings_encoding.toml")).position == 20000
