"""One set of invented prices in the shapes that services and libraries give JSON."""

import gzip
import json

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from price_files import DAYS, by_day, prices_in, walk

from tailhouse.warehouse.reading.prices.files import read_file
from tailhouse.warehouse.reading.refusals import RefusalError
from tailhouse.warehouse.settings.inputs import ReadingOptions

A, B = by_day(walk(1, decimals=3)), by_day(walk(2, decimals=3))
UNIX = [int(day.timestamp()) for day in DAYS]
FRAME = pd.DataFrame({"Close": A.values(), "Volume": 900}, DAYS.rename("Date"))


def records(prices, **more):
    return [{"date": day, "close": price, **more} for day, price in prices.items()]


def lines(rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    "document",
    [
        records(A, volume=9, note=None),
        lines(records(A)),
        f"```json\n// exported today\n{json.dumps(records(A))}\n```\n",
        [{"page": 1}, records(A)],
        A,
        {"bpi": A, "disclaimer": "None", "time": {"updated": "2024-01-01"}},
        {day: {"1. open": "1.000", "4. close": f"{price:.3f}"} for day, price in A.items()},
        {"status": "ok", "data": {"items": records(A)}, "errors": []},
        {
            "results": [
                {
                    "v": 9,
                    "o": o,
                    "h": max(price, o) + 0.1,
                    "l": min(price, o) - 0.1,
                    "c": price,
                    "t": t * 1000,
                }
                for t, price, o in zip(UNIX, A.values(), [50, *A.values()], strict=False)
            ]
        },
        [{"day": {"$date": day}, "quote": {"USD": {"close": price}}} for day, price in A.items()],
        {"prices": [[t * 1000, price] for t, price in zip(UNIX, A.values(), strict=True)]},
        {"dataset": {"column_names": ["Date", "Close"], "data": [*map(list, A.items())]}},
        {"s": "ok", "date": list(A), "close": list(A.values())},
        *(
            FRAME.to_json(orient=shape, date_format="iso")
            for shape in ("columns", "index", "split", "table")
        ),
        FRAME.reset_index().to_json(date_format="iso"),
        {"Close": {str(t * 1000): price for t, price in zip(UNIX, A.values(), strict=True)}},
    ],
    ids=lambda _: "",
)
def test_one_series(reading_of, document):
    text = document if isinstance(document, str) else json.dumps(document, indent=1)
    assert prices_in(reading_of(text, "X.json")) == {"X": A}


@pytest.mark.parametrize(
    "document",
    [
        records(A, symbol="A") + records(B, symbol="B"),
        {"A": records(A), "B": records(B)},
        {"A": A, "B": B},
        {day: [{"symbol": "A", "close": A[day]}, {"symbol": "B", "close": B[day]}] for day in A},
        {"base": "EUR", "rates": {day: {"A": A[day], "B": B[day]} for day in A}},
        {day: {"A": {"close": A[day]}, "B": {"close": B[day]}} for day in A},
        [{"symbol": "A", "historical": records(A)}, {"symbol": "B", "historical": records(B)}],
        {
            name: {"meta": {"symbol": name}, "values": records(p)}
            for name, p in (("A", A), ("B", B))
        },
    ],
    ids=lambda _: "",
)
def test_two_series(reading_of, document):
    assert prices_in(reading_of(json.dumps(document))) == {"A": A, "B": B}


def test_details_beside_the_table_give_its_symbol_and_currency(reading_of):
    figures = {"quote": [{"close": list(B.values())}], "adjclose": [{"adjclose": list(A.values())}]}
    details = {"currency": "GBp", "symbol": "BP.L", "validRanges": ["1d", "5d"]}
    document = {"chart": {"result": [{"meta": details, "timestamp": UNIX, "indicators": figures}]}}
    for content in (
        json.dumps(document).encode("utf-16"),
        gzip.compress(json.dumps(document).encode()),
    ):
        found = reading_of(content)
        assert (prices_in(found), found.currencies["BP.L"][0].currency) == ({"BP.L": A}, "GBp")


def test_a_single_line_and_tickers_in_lower_case(reading_of):
    assert prices_in(reading_of(lines(records({"2024-01-30": 1.5})))) == {"X": {"2024-01-30": 1.5}}
    text = json.dumps({"btc": records(A), "eth": records(B)})
    assert prices_in(reading_of(text)) == {"btc": A, "eth": B}


def test_of_several_tables_the_longest_is_taken_and_the_others_named(reading_of):
    text = json.dumps({"dividends": records(B)[:3], "prices": records(A)})
    found = reading_of(text)
    assert prices_in(found) == {"X": A}
    assert "'1: dividends'" in found.omissions(are_columns_stated=False)[0]
    assert len(prices_in(reading_of(text, table="dividends"))["X"]) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"2024-01-30": 1.5, "2024-01-30": 2.5}', "two different prices for 2024-01-30"),
        ('[{"date": "2024-01-30", "close": 1, "close": 2}]', "the key 'close' twice"),
        (lines(records(A))[:-9], "line 40: this is not valid JSON"),
        ('{"Error Message": "Invalid API call."}', "says 'Invalid API call.'"),
        ('{"date": ["2024-01-30", "2024-01-31"], "close": [1.5]}', "has 1 values"),
        ('[["2024-01-30", 1], ["2024-01-31"]]', "row 2 has 1 cells"),
        ('[{"date": "2024-01-30", "close": 1.5}, {"date": "2024-01-31", "close": true}]', "row 2"),
        ('[{"date": "2024-01-30", "close": 1.5}, {"close": 2.5}]', "row 2: the date is missing"),
        ("[]", "holds no records"),
    ],
    ids=lambda _: "",
)
def test_refusals(reading_of, text, message):
    with pytest.raises(RefusalError, match=message):
        reading_of(text)


KEYS = st.sampled_from(
    ["date", "close", "symbol", "columns", "A", "0", "", "2024-01-30", "2024-01-31"]
)
DOCUMENTS = st.recursive(
    st.sampled_from([None, True, 1.5, 1706572800, "", "A", "close", "2024-01-30"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
)


@given(st.lists(DOCUMENTS, min_size=5, max_size=5))
def test_any_document_gives_figures_that_it_holds_or_a_refusal(tmp_path_factory, documents):
    path = tmp_path_factory.getbasetemp() / "any.json"
    for document in documents:
        path.write_text(json.dumps(document))
        try:
            assert set(read_file(path, ReadingOptions()).series.values) <= {1.5, 1706572800, 0}
        except RefusalError as error:
            assert str(error).startswith(str(path))
