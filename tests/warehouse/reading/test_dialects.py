"""A known series, written in random dialects, comes back exactly or is refused."""

import csv
import gzip
import io
import random
from decimal import Decimal

import pandas as pd

from tailhouse.warehouse.reading.files import read_file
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
