"""One set of bars, written in each layout, is read back as it was written."""

import numpy as np
import pandas as pd
import pytest

from tailhouse.warehouse.reading.prices.files import read_file
from tailhouse.warehouse.settings.inputs import ReadingOptions

PARTS = ["Open", "High", "Low"]
BARS = pd.DataFrame(
    [[10, 11.5, 9.5, 11], [11, 12.5, 10.5, 12], [12, 12.25, 10, 10.5], [10.5, 11, 9, 9.5]],
    pd.date_range("2024-01-15", periods=4, name="Date"),
    [*PARTS, "Close"],
)
BOTH = {"A": BARS, "B": BARS * 2}
LONG, WIDE = pd.concat(BOTH, names=["Symbol"]), pd.concat(BOTH, axis=1)


def read(tmp_path, content, **options):
    path = tmp_path / "A.dat"
    path.write_text(content, "utf-8") if isinstance(content, str) else content(path)
    return read_file(path, ReadingOptions(**options)).series.by_symbol


def workbook(path):
    with path.open("wb") as file, pd.ExcelWriter(file, engine="openpyxl") as book:
        for name, bars in BOTH.items():
            bars.to_excel(book, sheet_name=name)


def side_by_side():
    tables = [f"{name},,,,\n{bars.to_csv()}".splitlines() for name, bars in BOTH.items()]
    return "\n".join(map(",,".join, zip(*tables, strict=True)))


LAYOUTS = {
    "long": LONG.sample(frac=1, random_state=0).to_csv(),
    "symbols over fields": WIDE.to_csv(),
    "fields over symbols": WIDE.swaplevel(axis=1).sort_index(axis=1).to_csv(),
    "joined names": WIDE.set_axis(WIDE.columns.map(".".join), axis=1).to_csv(),
    "side by side": side_by_side(),
    "German": LONG.set_axis(["Erster", "Hoch", "Tief", "Schluss"], axis=1).to_csv(
        sep=";", decimal=","
    ),
    "Parquet": LONG.reset_index().to_parquet,
    "workbook": workbook,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    found = read(tmp_path, LAYOUTS[layout])
    assert {name: each.bars.tolist() for name, each in found.items()} == {
        name: bars[PARTS].to_numpy().tolist() for name, bars in BOTH.items()
    }


@pytest.mark.parametrize("header", [False, list("ohlc")])
def test_bars_without_known_names(tmp_path, header):
    found = read(tmp_path, BARS.to_csv(header=header))
    assert found["A"].bars.tolist() == BARS[PARTS].to_numpy().tolist()


def test_tickers_are_not_bars(tmp_path):
    tickers = BARS.set_axis(["O", "H", "LOW", "MSFT"], axis=1) * [1, 3, 9, 27]
    assert [each.bars for each in read(tmp_path, tickers.to_csv()).values()] == [None] * 4


def test_each_series_is_adjusted_once(tmp_path):
    factors = np.array([[0.5], [0.5], [0.98], [1]])
    adjusted = BARS * factors
    raw = BARS.assign(adj_close=adjusted.Close)
    already = adjusted.assign(Close=BARS.Close, adj_close=adjusted.Close)
    mixed = pd.concat({"RAW": raw, "ALREADY": already}, names=["Symbol"])
    with_both = BARS.join(adjusted.add_prefix("Adj "))
    found = read(tmp_path, mixed.to_csv()) | read(tmp_path, with_both.to_csv())
    for symbol in ("RAW", "ALREADY", "A"):
        assert found[symbol].bars == pytest.approx(adjusted[PARTS].to_numpy())
    for each in read(tmp_path, mixed.to_csv(), price_column=["Close"]).values():
        assert each.bars == pytest.approx(BARS[PARTS].to_numpy())


@pytest.mark.parametrize("junk", ["oops", "12..5", "inf", "1e999", "5%", "#DIV/0!", '"1,2,3"', ""])
def test_junk_costs_one_figure(tmp_path, junk):
    found = read(tmp_path, BARS.to_csv().replace("12.5", junk))["A"]
    expected = BARS[PARTS].replace(12.5, np.nan).to_numpy()
    np.testing.assert_array_equal(found.bars, expected)
    assert found.values.tolist() == BARS.Close.tolist()


def test_junk_does_not_hide_a_close_without_a_header(tmp_path):
    found = read(tmp_path, BARS.to_csv(header=False).replace("11.5", "oops"))["A"]
    assert found.values.tolist() == BARS.Close.tolist()


def test_whole_closes_leave_the_decimal_mark_to_the_bars(tmp_path):
    found = read(tmp_path, "Date;High;Low;Close\n2024-01-15;10,5;9,5;10\n2024-01-16;11,5;9;11\n")
    assert found["A"].bars[:, 1:].tolist() == [[10.5, 9.5], [11.5, 9]]


def test_intraday_bars_are_joined(tmp_path):
    times = ["2024-01-15 10:00", "2024-01-15 11:00", "2024-01-15 12:00", "2024-01-16 10:00"]
    found = read(tmp_path, BARS.set_axis(times).rename_axis("Date")[::-1].to_csv(), intraday="last")
    assert found["A"].bars.tolist() == [[10, 12.5, 9.5], [10.5, 11, 9]]
