"""Invented prices for files that tests write, and the means to follow a refusal's advice."""

import re
import shlex

import numpy as np
import pandas as pd

from tailhouse.warehouse.reading.prices.files import read_file
from tailhouse.warehouse.settings.inputs import ReadingOptions

DAYS = pd.bdate_range("2023-03-01", periods=40)


def walk(seed=0, level=50.0, days=DAYS, decimals=2):
    moves = np.random.default_rng(seed).normal(0, 0.012, len(days))
    return pd.Series(level * np.exp(np.cumsum(moves)), days).round(decimals)


def read_content(folder, content, name="X.csv", **options):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_file(path, ReadingOptions(**options), name)


def as_csv(columns, **options):
    return pd.DataFrame(columns).rename_axis("Date").to_csv(**options)


def by_day(series):
    return {f"{day:%F}": value for day, value in series.items()}


def prices_in(reading):
    return {
        symbol: dict(zip(days.astype("M8[D]").astype(str).tolist(), values.tolist(), strict=True))
        for symbol, (days, values, _) in reading.prices().by_symbol.items()
    }


_VALUE = {
    "price_column": r"'[^']+'|(?!for\b)[^\s,.]+",
    "symbol_column": r"'[^']+'|[^\s,.]+",
    "timezone": r"UTC|\w+/\w+",
    "encoding": r"[\w-]+",
}


def suggestions(message):
    """Each flag that a message gives with a value, as reading options."""
    found = []
    for flag in re.finditer(r"--([a-z-]+) ", message):
        name = flag[1].replace("-", "_")
        pattern = _VALUE.get(name, r"[a-z_]+")
        if value := re.match(pattern, message[flag.end() :]):
            found.append({name: shlex.split(value[0])[0]})
    return found
