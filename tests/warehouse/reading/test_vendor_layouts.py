"""Layouts of vendors and tools, filled with the invented figures that each test expects back."""

import pyarrow as pa
import pyarrow.parquet
import pytest

from tailhouse.warehouse.reading.prices.files import read_file
from tailhouse.warehouse.reading.refusals import RefusalError
from tailhouse.warehouse.settings.inputs import ReadingOptions

DAYS = [f"2024-01-{day}" for day in (15, 16, 17, 18, 19, 22)]
A = [101.5, 100.25, 102.75, 101.0, 103.5, 102.25]
B = [51.5, 52.25, 50.75, 51.25, 50.5, 52.75]


@pytest.fixture
def read(tmp_path):
    """In `row`, d is the day, a and b are prices, o, h and l make bars with a, and n counts."""

    def read(header, row):
        rows = [
            row.format(d=d, a=a, b=b, o=o, h=max(a, o) + 1, l=min(a, o) - 1, n=400 + n)
            for n, (d, a, b, o) in enumerate(zip(DAYS, A, B, [101.1, *A], strict=False))
        ]
        path = tmp_path / "X.csv"
        path.write_text("\n".join([header, *rows]).replace(" / ", "\n") + "\n", "utf-8")
        return read_file(path, ReadingOptions(), path.name)

    return read


def prices(reading):
    return {symbol: each.values.tolist() for symbol, each in reading.series.by_symbol.items()}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,TRDPRC_1,HIGH_1,LOW_1,OPEN_PRC", "{d},{a},{h},{l},{o}"),
        ("Date,Last Px,Volume,SMAVG (15)", "{d},{a},9,{b}"),
        ("Dates,TOT_RETURN_INDEX_GROSS_DVDS", "{d},{a}"),
        ("Date,Close,AdjustmentFactor,AdjustmentClose", "{d},{b},1,{a}"),
        ("Date,Close,Non-Adjusted Close", "{d},{a},{b}"),
        ("ref.date,price.open,price.close,price.adjusted", "{d},{o},{b},{a}"),
        ("v,o,c,h,l,t", "9,{o},{a},{h},{l},{d}"),
        ("name;close;volume;timestamp", "2781;{a};9;{d}"),
        ("TIME_PERIOD,OBS_VALUE,DECIMALS,UNIT_MULT", "{d},{a},4,0"),
        ("Date,NAV,Total Net Assets", "{d},{a},{n}"),
        ("Ticker,DlyCalDt,DlyPrc,DlyRet", "X,{d},{a},0.01"),
        ('"date" "open" "close"', '"{n}" {d} {o} {a}'),
    ],
)
def test_one_series(read, header, row):
    assert prices(read(header, row)) == {"X": A}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("index,date,A,B", "{n},{d},{a},{b}"),
        ("id,date,name,close,volume", "{n}0,{d},A,{a},9 / {n}1,{d},B,{b},9"),
        ("id,date,market,close", "x{n},{d},A,{a} / y{n},{d},B,{b}"),
        ('"A","B"', '"{d}",{a},{b}'),
        ("A,,,B, / Date,PX_LAST,,Date,PX_LAST", "{d},{a},,{d},{b}"),
        ("A,PX_LAST,B,PX_LAST", "{d},{a},{d},{b}"),
        ("Date,A,Date,B", "{d},{a},{d},{b}"),
    ],
)
def test_two_series(read, header, row):
    assert prices(read(header, row)) == {"A": A, "B": B}


@pytest.mark.parametrize("symbol", ["NA", "NAT", "#AAPL"])
def test_a_lone_ticker_that_looks_missing(read, symbol):
    assert prices(read("Date,Ticker,Close", "{d}," + symbol + ",{a}")) == {symbol: A}


def test_a_currency_unit_is_a_symbol(read):
    found = read("Date;D0;Value", "{d};EUR1;{a} / {d};JPY100;{b}")
    assert prices(found) == {"EUR1": A, "JPY100": B}


def test_tables_side_by_side_keep_their_own_dates(read):
    found = read("A,,B, / Date,Close,Date,Close / 2024-01-12,100.5,2024-01-10,7.5", "{d},{a},,")
    assert prices(found) == {"A": [100.5, *A], "B": [7.5]}
    assert str(found.series.by_symbol["B"].days.astype("M8[D]")[0]) == "2024-01-10"


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("Date,Bid Close,Ask Close", "{d},{l},{h}", "--price-column"),
        ("Date,Close,Close (not adjusted)", "{d},{a},{b}", "could each be the price"),
        ("Date,NAV,Fund Size,Fund Units,Fund Flow,Fund Fees", "{d},{a},{b},{o},{h},{l}", "'NAV'"),
        ("Jahr;Monat;Kurs", "2024;1;{a}", "split over several columns"),
        ("when,A", "{d},{n},5", "more cells"),
        ("A,,B, / Date,Close,Date,Close", "{d},{a},{d},{b} / {d},{a},{d},1,{b}", "more cells"),
        (
            "Date,Ticker,Close,Adj Close" + " / 2024-01-15,INDEX,5," * 500,
            "{d},A,{b},{a}",
            "line 502: 'Adj Close' has figures from here on",
        ),
    ],
    ids=range(7),
)
def test_refusals(read, header, row, message):
    with pytest.raises(RefusalError, match=message):
        read(header, row)


@pytest.mark.parametrize(
    ("header", "row", "omission"),
    [
        ("Date,Ford,PRC,Nike", "{d},{a},{b},{o}", "columns not taken for series: 'Ford', 'Nike'"),
        ("Date,A,B", "{d},{a},#N/A", "symbols without any figure: 'B'"),
        (
            "Date,Close,Adj Close / 2024-01-11,null,null / 2024-01-12,5,null",
            "{d},{b},{a}",
            "closes left out for want of an adjusted close: 1",
        ),
    ],
)
def test_what_is_left_out_is_said(read, header, row, omission):
    assert read(header, row).omissions(are_columns_stated=False) == [omission]


def test_parquet_dates_that_python_cannot_hold(tmp_path):
    def read(**columns):
        pyarrow.parquet.write_table(pa.table({**columns, "close": [1.5]}), tmp_path / "X")
        return read_file(tmp_path / "X", ReadingOptions())

    forever = pa.array([2**63 - 1], pa.timestamp("us", "Asia/Tokyo"))
    assert prices(read(date=[DAYS[0]], valid_to=forever)) == {"X": [1.5]}
    with pytest.raises(RefusalError, match="is not a date"):
        read(date=pa.array([2**31 - 1], pa.date32()))
    with pytest.raises(RefusalError, match="time zone"):
        read(date=pa.array([0], pa.timestamp("s", "No/Where")))
