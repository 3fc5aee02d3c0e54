"""The currency marks of price files. Each expected one is written into the test's file."""

import pytest

from tailhouse.warehouse.reading.prices.files import read_file
from tailhouse.warehouse.settings.inputs import ReadingOptions

DAYS = ("2024-01-15", "2024-01-16", "2024-01-17")


def read(folder, header, row, **options):
    lines = [header, *(row.format(d=day, p=100.5 + n) for n, day in enumerate(DAYS))]
    (path := folder / "X.csv").write_text("\n".join(lines).replace(" / ", "\n") + "\n", "utf-8")
    return read_file(path, ReadingOptions(**options), path.name)


def currencies(reading):
    return {
        symbol: [span.currency for span in spans] for symbol, spans in reading.currencies.items()
    }


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("date,symbol,close,ccy", "{d},A,{p},GBp / {d},B,{p},GBP / {d},C,{p},", "A GBp, B GBP"),
        ("Datum;Kurs;Währung", "{d};{p};EUR", "X EUR"),
        ("date,A,B,currency", "{d},{p},{p},USD", "A USD, B USD"),
        ("date,close,currency,price currency", "{d},{p},GBP,GBp", "X GBp"),
        ("date,A.Close,A.Currency,B.Close,B.Currency", "{d},{p},USD,{p},CHF", "A USD, B CHF"),
        (
            "Price,Close,Close,Currency,Currency / Ticker,A,B,A,B / Date,,,,",
            "{d},{p},{p},USD,CHF",
            "A USD, B CHF",
        ),
        ("Currency:,USD,NA,JPY / Time Period,A,B,C", "{d},{p},{p},{p}", "A USD, C JPY"),
        ("Date,A,B / ,USD,GBp", "{d},{p},{p}", "A USD, B GBp"),
        ("Security,X / Currency,ZAc /  / Date,Open,PX_LAST", "{d},{p},{p}", "X ZAc"),
        ("Prices. Currency in CHF / Date,Close", "{d},{p}", "X CHF"),
        ("Date,Close (EUR),Currency", "{d},{p},USD", "X EUR"),
        ("A,USD,B,EUR / Date,Close,Date,Close", "{d},{p},{d},{p}", "A USD, B EUR"),
        # These name series, or the currency of something else.
        ("Date,USD,JPY", "{d},{p},{p}", ""),
        ("Date,CUR,CCY", "{d},{p},{p}", ""),
        ("Price,Close,Close / Ticker,USD,EUR / Date,,", "{d},{p},{p}", ""),
        ("date,currency,rate", "{d},USD,{p} / {d},JPY,{p}", ""),
        ("date,close,base currency", "{d},{p},USD", ""),
    ],
)
def test_where_a_file_gives_its_currencies(tmp_path, header, row, expected):
    reading = read(tmp_path, header, row)
    found = [f"{symbol} {each}" for symbol, (each,) in sorted(currencies(reading).items())]
    assert ", ".join(found) == expected
    assert reading.omissions(are_columns_stated=False) == []


def test_a_renamed_series_keeps_its_currency(tmp_path):
    reading = read(tmp_path, "date,ticker,close,currency", "{d},A,{p},USD", symbol="B")
    assert currencies(reading) == {"B": ["USD"]}


def test_another_spelling_is_no_other_currency(tmp_path):
    header = "date,close,currency / 2024-01-11,99.5,GBP / 2024-01-12,99.5,GBX"
    assert currencies(read(tmp_path, header, "{d},{p},GBp")) == {"X": ["GBP", "GBp"]}
