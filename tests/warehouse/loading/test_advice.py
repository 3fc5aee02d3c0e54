"""Each option that a refusal suggests leads to the right reading, or to another clear message."""

import ast
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from price_files import as_csv, by_day, prices_in, read_content, suggestions, walk

from support import ROOT
from tailhouse.warehouse.reading.refusals import Option, RefusalError
from tailhouse.warehouse.settings.inputs import ReadingOptions

DAYS = pd.bdate_range("2023-03-01", periods=120)
PRICE, NAV = walk(1, days=DAYS), walk(2, 1.4, DAYS, decimals=4)
RETURNS, NAV_RETURNS = (each.pct_change().fillna(0.001).round(6) for each in (PRICE, NAV))
YIELD, PROFIT = walk(3, 4.0, DAYS), (RETURNS * 1e6).round()


def index_of(returns):
    return [100, *(100 * np.cumprod(1 + returns))]


def stamped(stamps):
    return as_csv({"Close": PRICE.set_axis(stamps)})


# Each file, the kind of its figures, and the series that a right reading may give.
FILES = {
    "fractions": (as_csv({"A": RETURNS}), "returns", [index_of(RETURNS)]),
    "percent": (as_csv({"A": 100 * RETURNS}), "returns", [index_of(RETURNS)]),
    "calm percent": (as_csv({"A": 20 * RETURNS}), "returns", [index_of(RETURNS / 5)]),
    "named": (as_csv({"Return": 100 * RETURNS}), "returns", [index_of(RETURNS)]),
    "named logs": (as_csv({"Log Return": np.log1p(RETURNS)}), "returns", [index_of(RETURNS)]),
    "signs": (as_csv({"A": RETURNS.map("{:.4%}".format)}), "returns", [index_of(RETURNS)]),
    "prices beside signs": (
        as_csv({"单位净值": NAV, "日增长率": NAV_RETURNS.map("{:.4%}".format)}),
        None,
        [NAV, index_of(NAV_RETURNS)],
    ),
    "prices beside percent": (
        as_csv({"Fondo": NAV, "Delta": NAV.diff(), "Perf": 100 * NAV_RETURNS}),
        None,
        [NAV, index_of(NAV_RETURNS)],
    ),
    "prices beside fractions, newest first": (
        as_csv({"Fondo": PRICE[::-1], "Perf": RETURNS[::-1]}),
        None,
        [PRICE, index_of(RETURNS)],
    ),
    "prices beside other returns": (
        as_csv({"A": PRICE, "B": NAV_RETURNS}),
        None,
        [PRICE, index_of(NAV_RETURNS)],
    ),
    "small prices beside other returns": (
        as_csv({"A": NAV, "B": 100 * RETURNS}),
        None,
        [NAV, index_of(RETURNS)],
    ),
    "yields": (as_csv({"A": YIELD.map("{}%".format)}), "levels", [YIELD]),
    "profits": (as_csv({"PnL": PROFIT}), "profits", [PROFIT]),
    "unnamed profits": (as_csv({"A": PROFIT}), "profits", [PROFIT]),
    "midnight in Paris": (
        stamped(DAYS.tz_localize("Europe/Paris").tz_convert(None)),
        "prices",
        [PRICE],
    ),
    "evening opens": (stamped((DAYS - pd.Timedelta("2h")).tz_localize("UTC")), "prices", [PRICE]),
    "intraday": (
        stamped(DAYS + pd.Timedelta("16h")) + f"{DAYS[0]:%F} 09:00:00,1\n",
        "prices",
        [PRICE],
    ),
    "two securities": (
        as_csv({"Ticker": "ZZ", "ISIN": ["X1"] * 20 + ["X2"] * 100, "Close": PRICE}),
        "prices",
        [PRICE[:20], PRICE[20:]],
    ),
    "an odd lot": (
        as_csv({"Close": PRICE}) + f"{DAYS[5]:%F},1.5\n",
        "prices",
        [PRICE, PRICE.mask(DAYS[5] == DAYS, 1.5)],
    ),
    "a ticker named like a field": (
        as_csv({"AAPL": NAV, "PRC": PRICE, "MSFT": YIELD}),
        "prices",
        [NAV, PRICE, YIELD],
    ),
    "a spreadsheet's half-converted dates": (
        stamped([f"{day:%d/%m/%Y}" if day.day > 12 else f"{day:%F}" for day in DAYS]),
        "prices",
        [PRICE],
    ),
    "code page": (as_csv({"Газпром": PRICE}).encode("cp1251"), "prices", [PRICE]),
}


def is_among(found, right):
    for series in right:
        if isinstance(series, pd.Series) and list(found) != list(by_day(series)):
            continue
        if len(series) == len(found) and np.allclose(list(found.values()), series, rtol=1e-6):
            return True
    return False


@pytest.fixture
def reading_of(tmp_path):
    return partial(read_content, tmp_path)


def follow(reading_of, content):
    """Each reading that some chain of suggestions leads to, with its options."""
    waiting, tried = [{}], []
    while waiting:
        tried.append(options := waiting.pop())
        try:
            reading = reading_of(content, **options)
        except RefusalError as error:
            message = str(error)
        else:
            assert options, "the file is meant to be refused"
            message = reading.facts.get("warning", "")
            yield options, reading
        further = [options | each for each in suggestions(message)]
        waiting += [each for each in further if each not in tried + waiting]


def test_following_any_suggestion(reading_of, desk):
    left_to_the_build = {}
    for name, (content, kind, right) in FILES.items():
        is_reached = False
        for options, reading in follow(reading_of, content):
            found = prices_in(reading)
            read_as = "returns" if reading.holds_returns else reading.value_kind
            if kind in (None, read_as) and all(is_among(each, right) for each in found.values()):
                is_reached = True
            elif (kind, read_as) == ("returns", "profits"):
                continue  # the profits of one unit: each loss is the same figure
            elif "warning" not in reading.facts:
                assert read_as in ("levels", "profits"), (name, options)
                table = pd.DataFrame(found).rename_axis("date")
                prefix = f"case{len(left_to_the_build)}: "
                path = desk.write(
                    f"{len(left_to_the_build)}.csv", table.add_prefix(prefix).to_csv()
                )
                desk.load(path, values=read_as)
                left_to_the_build[prefix] = name, options
        assert is_reached, name
    desk.run("prices", "data_issues")
    doubted = desk.rows("select symbol from data_issues where kind = 'wrong_kind'")
    prefixes = {symbol[: symbol.index(": ") + 2] for (symbol,) in doubted}
    assert [case for prefix, case in left_to_the_build.items() if prefix not in prefixes] == []


def test_a_file_of_two_unnamed_series_is_not_advised_to_keep_one_row(reading_of):
    with pytest.raises(RefusalError, match="120 dates") as raised:
        reading_of(as_csv({"Close": pd.concat([PRICE, NAV])}))
    assert "--duplicates" not in str(raised.value)


def test_a_bill_rate_beside_a_markets_returns_is_a_return_too(reading_of):
    months = pd.date_range("1980-01-31", periods=120, freq="ME")
    text = as_csv({"Mkt": (400 * RETURNS).set_axis(months), "RF": walk(4, 0.9, months)})
    assert list(prices_in(reading_of(text, values="percent_returns"))) == ["Mkt", "RF"]


def test_every_message_of_the_reader_names_only_options_and_values_that_exist():
    reading = ROOT / "warehouse" / "reading"
    nodes = [
        node
        for path in reading.rglob("*.py")
        if path.parent.name != "desks"  # `tailhouse backtest` has flags of its own
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    ]
    texts = [node.value for node in nodes if isinstance(getattr(node, "value", None), str)]
    texts += [
        str(Option(*(argument.value for argument in node.args if hasattr(argument, "kind"))))
        for node in nodes
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "Option"
        if isinstance(node.args[0], ast.Constant)
    ]
    flags = {flag for text in texts for flag in re.findall(r"(?<!\S)--([a-z-]+)", text)}
    assert {flag.replace("-", "_") for flag in flags} == set(ReadingOptions.model_fields)
    chosen = ("values", "date_order", "decimal", "intraday", "duplicates")
    for text in texts:
        for options in suggestions(text):
            if options.keys() <= set(chosen) and options != {"values": "percent_"}:
                ReadingOptions(**options)
