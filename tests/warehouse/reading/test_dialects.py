"""A known series, written in random dialects, comes back exactly or is refused."""

import csv
import gzip
import io
import json
import random
from decimal import Decimal

import pandas as pd
import pytest
from price_files import by_day, prices_in, walk

from tailhouse.warehouse.reading.prices.files import read_file
from tailhouse.warehouse.reading.refusals import RefusalError
from tailhouse.warehouse.settings.inputs import ReadingOptions

ROUNDS = 600
DATE_FORMATS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y-%m-%dT23:00:00-05:00", "%Y-%m-%d 00:00:00+09:00"),
    *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%y%m%d"),
    *("%d %b %Y", "%b %d, %Y", "%d-%b-%y", "%A, %d %B %Y", "%m/%d/%Y %I:%M %p"),
    *("serial", "seconds", "milliseconds"),
]
HEADERS = [
    ("date", "symbol", "close", "volume"),
    ("DATE", "TICKER", "ADJ CLOSE", "CLOSE"),
    ("Datum", "Symbol", "Schlusskurs", "Eröffnung"),
    ("Fecha", "Símbolo", "Último", "Máximo"),
]


def write_date(day, form):
    if form == "serial":
        return str((day - pd.Timestamp("1899-12-30")).days)
    if form.endswith("seconds"):
        return str(int(day.timestamp()) * (1 if form == "seconds" else 1000))
    return day.strftime(form)


def known_series(draw, date_form):
    years = (
        (1975, 2020)
        if "%y" in date_form
        else (1910, 2020)
        if date_form == "serial"
        else (1880, 2020)
    )
    start = pd.Timestamp(draw.randint(*years), draw.randint(1, 12), draw.randint(1, 28))
    frequency = draw.choice(["B", "B", "D", "W-FRI", "ME", "MS"])
    days = pd.date_range(start, periods=draw.choice([1, 3, 8, 30, 60]), freq=frequency)
    decimals, level = draw.choice([0, 2, 3, 3, 6]), 10 ** draw.uniform(1, 6)
    return {
        symbol: {
            day: Decimal(f"{(level := level * draw.gauss(1, 0.01)):.{decimals}f}") for day in days
        }
        for symbol in draw.choice([["X"], ["X", "Y Z"]])
    }


def write(draw, series, date_form):
    decimal = draw.choice(".,")
    thousands = draw.choice(["", "", " ", "'", "," if decimal == "." else "."])
    currency = draw.choice(["{}", "{}", "${}", "{} €"])
    # 12.345 for twelve thousand in a comma-separated file is the one stated exception.
    separator = draw.choice(";\t|" if thousands == "." else ",;\t|")

    def number(value):
        return currency.format(f"{value:,}".translate({ord(","): thousands, ord("."): decimal}))

    date, symbol, price, other = draw.choice(HEADERS)
    days = list(series["X"])
    if draw.random() < 0.5:
        header = [date, symbol, price, other]
        rows = [
            [write_date(day, date_form), name, number(prices[day]), str(draw.randint(1, 999))]
            for day in days
            for name, prices in series.items()
        ]
    else:
        header = [date, *series]
        rows = [
            [write_date(day, date_form), *(number(p[day]) for p in series.values())] for day in days
        ]
    if (order := draw.random()) < 0.3:
        rows.reverse()
    elif order < 0.5:
        draw.shuffle(rows)
    rows.insert(draw.randint(0, len(rows)), draw.choice([[], [""] * len(header)]))
    places = draw.sample(range(len(header)), len(header))
    table = [[row[place] for place in places] if row else [] for row in (header, *rows)]
    title = draw.choice([[], [["Price history"], []], [["As of", "2021-03-04"]]])
    footer = draw.choice([[], [[], ["Copyright 2021 a vendor"]]])
    csv.writer(
        text := io.StringIO(),
        delimiter=separator,
        lineterminator=draw.choice(["\n", "\r\n", "\r"]),
        quoting=draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows([*title, *table, *footer])
    content = text.getvalue().encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(content) if draw.random() < 0.1 else content


def test_exactly_or_not_at_all(tmp_path):
    path, refusals = tmp_path / "prices.csv", []
    for seed in range(ROUNDS):
        draw = random.Random(seed)
        date_form = draw.choice(DATE_FORMATS)
        series = known_series(draw, date_form)
        path.write_bytes(write(draw, series, date_form))
        try:
            found = read_file(path, ReadingOptions()).series.by_symbol
        except RefusalError as error:
            refusals.append(f"{seed} {date_form} {error}")
            continue
        assert list(found) == list(series), seed
        for symbol, (days, values, _) in found.items():
            assert list(pd.to_datetime(days, unit="D")) == list(series[symbol]), (seed, date_form)
            assert values.tolist() == [float(price) for price in series[symbol].values()], seed
    assert [
        each for each in refusals if "--date-order" not in each and "--decimal" not in each
    ] == []
    assert len(refusals) < ROUNDS / 3


FAULTS = [
    "adjusted",
    "slipped",
    "units",
    "identifier",
    "code",
    "returns",
    "listed",
    "below",
    "twice",
]


def with_fault(draw, fault, prices):
    """Rows under a header, the options that they need, and the symbol that they give."""
    date, _, _, _ = draw.choice(HEADERS)
    close, options, symbol = draw.choice(["Close", "Schlusskurs", "Último"]), {}, "prices"
    form = draw.choice(["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%d %b %Y", "seconds"])
    columns = {date: [write_date(day, form) for day in prices.index], close: prices.tolist()}
    count = len(prices)
    turn = draw.randint(5, count - 5)
    if fault == "adjusted":
        factor = draw.choice([1.02, 1.5, 4, 0.1])
        columns["Cau"] = columns[close]
        columns[close] = [round(p * factor, 2) if n < turn else p for n, p in enumerate(prices)]
    elif fault == "slipped":
        zone = draw.choice(["Europe/Paris", "Asia/Kolkata", "Australia/Sydney"])
        form = draw.choice(["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "seconds"])
        moments = prices.index.tz_localize(zone).tz_convert("UTC")
        columns[date], options = [write_date(day, form) for day in moments], {"timezone": zone}
    elif fault == "units":
        forms = ["seconds"] * turn + ["milliseconds"] * (count - turn)
        columns[date] = list(map(write_date, prices.index, forms))
    elif fault == "identifier":
        columns |= {"Ticker": ["ZZ"] * count, "ISIN": ["X1"] * turn + ["X2"] * (count - turn)}
        options, symbol = {"symbol_column": "Ticker"}, "ZZ"
    elif fault == "code":
        symbol = draw.choice(["000991", "600519"])
        columns |= {"Stkcd": [symbol] * count, "Clsprc": columns.pop(close)}
    elif fault == "returns":
        columns |= {
            "Fondo": columns.pop(close),
            "Perf": (100 * prices.pct_change()).round(2).fillna(0),
        }
        options, symbol = {"price_column": "Fondo"}, "Fondo"
    elif fault == "listed":
        columns["Listed"] = ["1999-05-24"] * count
    header = draw.sample(list(columns), len(columns)) if fault != "below" else list(columns)
    rows = [list(row) for row in zip(*(columns[name] for name in header), strict=True)]
    rows = rows[:: draw.choice([1, -1])]
    if fault == "below":
        rows += [[], ["Another table"], header, *([day, 7.5] for day, _ in rows)]
    elif fault == "twice":
        rows.append(
            [1.5 if name == close else cell for name, cell in zip(header, rows[turn], strict=True)]
        )
        options = {"duplicates": "first"}
    return header, rows, options, symbol


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_mended_or_refused_in_any_dialect(tmp_path, fault):
    path = tmp_path / "prices.csv"
    for seed in range(12):
        draw = random.Random(f"{fault} {seed}")
        days = pd.bdate_range(f"{draw.randint(1995, 2020)}-{draw.randint(1, 12)}-03", periods=30)
        prices = walk(seed, 10 ** draw.uniform(1, 3), days)
        header, rows, options, symbol = with_fault(draw, fault, prices)
        text, separator = io.StringIO(), draw.choice([",", ";", "\t", "json"])
        if separator == "json" and fault != "below":
            json.dump([dict(zip(header, row, strict=True)) for row in rows], text)
        else:
            mark = "," if separator == ";" else "."
            rows = [
                [f"{c:.2f}".replace(".", mark) if isinstance(c, float) else c for c in row]
                for row in rows
            ]
            csv.writer(text, delimiter=separator.replace("json", "|")).writerows([header, *rows])
        path.write_bytes(text.getvalue().encode(draw.choice(["utf-8", "utf-16", "cp1252"])))
        if options:
            (name,) = options
            with pytest.raises(RefusalError, match=f"--{name.replace('_', '-')}"):
                read_file(path, ReadingOptions())
        assert prices_in(read_file(path, ReadingOptions(**options))) == {symbol: by_day(prices)}, (
            seed
        )
