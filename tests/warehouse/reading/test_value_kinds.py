"""Reading levels and profits, and the advice that leads to them. Expected values are the files'."""

import numpy as np
import pandas as pd
import pytest

from tailhouse.warehouse.reading.prices.decisions import KIND_DOUBT
from tailhouse.warehouse.reading.prices.files import read_file
from tailhouse.warehouse.reading.refusals import RefusalError
from tailhouse.warehouse.settings.inputs import ReadingOptions

NOISE = np.random.default_rng(1).standard_t(4, 300)
WALK = np.cumsum(NOISE) - np.cumsum(NOISE).mean()
YIELDS, CURVE, PRICES = np.round(4 + 0.03 * WALK, 2), np.round(0.03 * WALK, 2), 100 + WALK


@pytest.fixture
def read(tmp_path):
    def read(columns, name="desk.csv", **options):
        dates = pd.bdate_range("2020-01-01", periods=len(next(iter(columns.values()))))
        pd.DataFrame({"date": dates, **columns}).to_csv(tmp_path / name, index=False)
        return read_file(tmp_path / name, ReadingOptions(**options), name)

    return read


def figures(reading):
    return {symbol: each.values.tolist() for symbol, each in reading.series.by_symbol.items()}


@pytest.mark.parametrize(
    ("columns", "values", "expected"),
    [
        ({"P&L (EUR)": ["(1,200.50)", "0", "", "3.5"]}, "profits", {"desk": [-1200.5, 0, 3.5]}),
        ({"close": [9, 8], "PnL": [1, -2], "YTD PnL": [1, -1]}, "profits", {"desk": [1, -2]}),
        ({"FX PnL": [1], "EQ PnL": [-2], "var99": [5]}, "profits", {"EQ PnL": [-2], "FX PnL": [1]}),
        ({"Yield": ["4.25%", "-0.10%"]}, "levels", {"desk": [4.25, -0.1]}),
        ({"2Y": [0, -1], "10Y": [1, 2]}, "levels", {"10Y": [1, 2], "2Y": [0, -1]}),
        ({"open": [1], "high": [2], "low": [-3], "close": [-1]}, "levels", {"desk": [-1]}),
    ],
)
def test_figures_are_read_as_they_stand(read, columns, values, expected):
    reading = read(columns, values=values)
    assert figures(reading) == expected
    assert reading.value_kind == values and reading.series.bars is None


@pytest.mark.parametrize(
    ("columns", "values", "message"),
    [
        ({"price": PRICES, "yield": YIELDS}, "levels", "could each be the level"),
        ({"pnl": ["1.5%"]}, "profits", "percentage"),
        ({"pnl": [1.0, 1e200]}, "profits", "out of the range"),
        ({"pnl": NOISE}, None, r"like profits, not prices\. If they are P&L.*profits\.$"),
        ({"A": 1e5 * NOISE}, None, "too large for returns.*--values profits"),
        ({"A": NOISE}, None, "--values returns.*--values profits.*--values levels"),
        ({"A": 1e5 * NOISE}, "percent_returns", "--values profits"),
        ({"A": ["4.25%"]}, None, "--values levels"),
    ],
)
def test_a_refusal_names_the_kind_to_use(read, columns, values, message):
    with pytest.raises(RefusalError, match=message):
        read(columns, values=values)


@pytest.mark.parametrize(
    ("columns", "name", "values", "advice"),
    [
        ({"A": 1e5 * NOISE}, "a.csv", "prices", "profits"),
        ({"pnl": NOISE}, "a.csv", "percent_returns", "profits"),
        ({"A": CURVE + 0.1}, "a.csv", "prices", "levels"),
        ({"A": YIELDS}, "a.csv", "percent_returns", "levels"),
        ({"DGS10": YIELDS}, "a.csv", None, "levels"),
        ({"DTB3": YIELDS}, "a.csv", None, "levels"),
        ({"BAA10Y": YIELDS}, "a.csv", None, "levels"),
        ({"USGG10YR": YIELDS}, "a.csv", None, "levels"),
        ({"close": YIELDS}, "bund_yield.csv", None, "levels"),
        ({"rate": YIELDS}, "a.csv", None, "levels"),
        ({"BAA spread": 100 * YIELDS}, "a.csv", None, "levels"),
        ({"Cumulative PnL": 1e4 * PRICES}, "a.csv", None, "levels"),
        ({"rate": YIELDS}, "eurpln.csv", None, None),
        ({"rate": YIELDS}, "a.csv", "prices", None),
        ({"High Yield ETF": YIELDS}, "a.csv", None, None),
        ({"10Y": YIELDS}, "a.csv", None, "levels"),
        ({"close": YIELDS}, "ford_5y.csv", None, None),
        ({"PL": PRICES}, "a.csv", None, None),
        ({"prc": PRICES * np.sign(NOISE + 1)}, "crsp.csv", "prices", None),
    ],
)
def test_a_reading_of_the_wrong_kind_is_doubted(read, columns, name, values, advice):
    doubt = read(columns, name, values=values).facts.get(KIND_DOUBT)
    assert f"--values {advice}" in doubt if advice else doubt is None
