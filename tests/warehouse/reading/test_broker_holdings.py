"""Holdings as brokers and funds write them: contracts, cash, titles and further tables."""

import csv
import datetime
import io
import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import support
from tailhouse.cli.main import app
from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.reading.holdings.descriptions import bond_terms, option_terms
from tailhouse.warehouse.reading.holdings.files import HoldingsRules, read_holdings


def rows_of(folder, content, **rules):
    (folder / "book.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    rows = read_holdings(folder, "book.csv", HoldingsRules(**{"loaded": {"A", "B"}} | rules)).rows
    return rows.drop_columns(["line", "labels"]).to_pylist()


def summary(rows, *more):
    names = "symbol", "type", "quantity", *more
    cells = ((row[name] for name in names if row[name] not in (None, "share")) for row in rows)
    return ", ".join(
        " ".join(f"{c:.10g}" if isinstance(c, float) else str(c) for c in each) for each in cells
    )


@pytest.mark.parametrize(
    "text",
    [
        *("XYZ   240621P00172500", "XYZ240621P00172500", "O:XYZ240621P00172500"),
        *("-XYZ240621P172.5", ".XYZ240621P172.5", "XYZ_062124P172.5", "XYZ 06/21/2024 172.50 P"),
        *("XYZ 21JUN24 172.5 P", "XYZ Jun 21 '24 $172.50 Put", "XYZ US 06/21/24 P172.5 Equity"),
        *("XYZ JUN 21 2024 $172.5 PUT", "XYZ 6/21/2024 Put $172.50", "PUT XYZ 2024-06-21 172.5"),
    ],
)
def test_an_option_symbol_in_any_brokers_form(text):
    terms = {"type": "put", "underlying": "XYZ", "expiry": "2024-06-21", "strike": 172.5}
    assert option_terms(text) == terms | {"multiplier": 100, "exercise": "american"}


@pytest.mark.parametrize(
    "text", ["XYZ", "BRK B", "ALPHABET INC CL C", "C 4.5% 06/21/24", "XYZ241341P1"]
)
def test_other_text_is_no_option(text):
    assert option_terms(text) == {}


@pytest.mark.parametrize(
    ("text", "coupon", "maturity"),
    [
        ("US TREASURY NOTE 4.125% DUE 08/15/31", 4.125, "2031-08-15"),
        ("T 4 1/8 08/15/31", 4.125, "2031-08-15"),
        ("2,5% BUND 05.08.2046", 2.5, "2046-08-05"),
        ("ACME 5.35 03/01/2033", 5.35, "2033-03-01"),
        ("TREASURY BILL DUE 06/20/2024", 0, "2024-06-20"),
        ("GILT 4 1/4% 07 Dec 2055", 4.25, "2055-12-07"),
    ],
)
def test_a_bonds_description_has_its_terms(text, coupon, maturity):
    assert bond_terms(text, "mdy") == {"coupon": coupon, "maturity": maturity}


READINGS = {
    "a bond in its description": (
        "Symbol,Description,Quantity\nA,ACME,5\n912X,NOTE 4% DUE 08/15/31,1000\n",
        "A 5, 912X bond 1000 4",
    ),
    "a note that trades as a share": (
        "Symbol,Description,Quantity\nB,ACME 5.35% NOTES DUE 11/01/2066,10\n",
        "B 10",
    ),
    "a floater": ("Symbol,Description,Quantity\nX1,ACME FRN 5% 08/15/31,10\n", "X1 FRN 10 5"),
    "an option in its description": (
        "Symbol,Description,Quantity\n123X,A 06/21/2024 170.00 C,-2\n",
        "123X call -2 A 100",
    ),
    "a multiplier from the notional value": (
        "Ticker,Asset Class,Shares,Price,Notional Value\nCL,Futures,-3,78.52,-235560\n",
        "CL future -3 1000",
    ),
    "a notional value in the fund's currency": (
        "Ticker,Asset Class,Shares,Price,Notional Value,FX Rate\nNK,Futures,2,38000,506667,150\n",
        "NK future 2 1000",
    ),
    "a multiplier from an option's value": (
        "symbol,type,quantity,price,market_value\nX,put,3,2.5,750\n",
        "X put 3 100",
    ),
    "a forward under its second currency": (
        "Ticker,Name,Asset Class,Shares,Market Value\nUSD,GBP/USD,Forwards,900,-4\n",
        "GBP/USD forward 900 USDGBP",
    ),
    "collateral and a money fund": (
        "Ticker,Name,Shares,Price,Market Value\nMSFUT,CASH COLLATERAL USD,70,100,70\n"
        "VMFXX,FEDERAL FUND,30,1.00,30\nPENNY,PENNY MINING,5,1.00,5\nCCF,CASH COW FUND,2,9,18\n",
        "$CASH cash 100, PENNY 5, CCF 2",
    ),
    "the identifier that is loaded": (
        "Name,Ticker,ISIN,Shares\nAcme,ACM,A,5\nBig,B,XS1,2\n",
        "A 5, B 2",
    ),
    "but not the fund's own ticker": ("fund,ticker,shares\nA,X,5\nA,Y,2\n", "X 5, Y 2"),
    "lots of one ISIN": ("Ticker,ISIN,Shares\nA,US1,5\nA,US1,2\nA,,1\n", "A 8"),
    "options in a table of their own": (
        "Symbol,Shares\nA,5\n\nOptions\nSymbol,Contracts,Price\nA 06/21/2024 170 P,2,3.1\n",
        "A 5, A 06/21/2024 170 P put 2 A 100",
    ),
    "a title on every page": (
        "Holdings as of 2024-03-15\nSymbol,Shares,Value\nA,5,50\n"
        "Holdings as of 2024-03-15\nSymbol,Shares,Value\nB,2,90\n",
        "A 5, B 2",
    ),
}


@pytest.mark.parametrize(("content", "expected"), READINGS.values(), ids=READINGS)
def test_lines_as_they_are_written(tmp_path, content, expected):
    assert summary(rows_of(tmp_path, content), "underlying", "multiplier", "coupon") == expected


@pytest.mark.parametrize(
    ("title", "date"),
    [
        ('Fund Holdings as of,"Mar 15, 2024"\nInception Date,"May 15, 2000"', "2024-03-15"),
        ('"Positions at 04:30 PM ET, 03/15/2024"', "2024-03-15"),
        ("Stand: 05.03.2024", "2024-03-05"),
        ("Positions as of 03/04/2024", "2024-03-04"),  # the reading near the last price
        ("Positions as of 07/08/2024", "None"),
        ("Account opened 2019-01-02", "None"),
    ],
)
def test_a_title_may_date_the_holdings(tmp_path, title, date):
    last_price = (datetime.date(2024, 3, 1) - datetime.date(1970, 1, 1)).days
    (row,) = rows_of(tmp_path, f"{title}\nSymbol,Shares\nA,5\n", last_price_day=last_price)
    assert str(row["date"]) == date


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Action,Ticker,Shares\nMarket buy,A,5\nDividend,B,2\n", "line 2: 'Market buy' under"),
        ("Transaction Type,Symbol,Shares\nBuy,A,5\n", "this is a list of trades"),
        ("Trade Date,Side,Symbol,Qty\n2024-01-16,Buy,A,5\n2024-01-17,Sell,B,2\n", "list of trades"),
        ("Product,ISIN,Quantity,Order ID\nAcme,A,-5,x1\n", "line 1: 'Order ID' shows"),
        (
            "Symbol,Shares\nA,5\nShort positions\nTicker,Qty\nB,2\n",
            "line 5: the quantity is positive",
        ),
    ],
)
def test_what_is_no_list_of_holdings_is_refused_as_what_it_is(tmp_path, content, message):
    with pytest.raises(TailhouseError, match=re.escape(message)):
        rows_of(tmp_path, content)


def test_where_chooses_lines(tmp_path):
    text = "Account,Symbol,Shares\nA1,A,5\nA2,A,7\nA2,B,oops\n3,B,1\n,Total,13\n"
    assert summary(rows_of(tmp_path, text, where={"account": ["A1", "3"]})) == "A 5, B 1"
    with pytest.raises(TailhouseError, match=r"no line has 'A9' under 'account'.*'A1', 'A2', '3'"):
        rows_of(tmp_path, text, where={"account": ["A9"]})
    with pytest.raises(TailhouseError, match="line 6: 'account' is empty"):
        rows_of(tmp_path, text + ",B,2\n", where={"account": ["A1"]})


_KINDS = {"money_market": "cash", "fx_forward": "forward"}
_TERMS = {"coupon_percent": "coupon", "right": "type"}
_COMPARED = (
    "price",
    "coupon_percent",
    "maturity",
    "underlying",
    "right",
    "strike",
    "expiry",
    "multiplier",
)


@pytest.mark.parametrize(
    "name", sorted(p.name for p in support.REFERENCE_DATA.glob("holdings_cases/*.csv"))
)
def test_a_reference_case_gives_its_expected_rows(name):
    folder = support.reference_file("holdings_cases")
    expected = json.loads((folder / "expected.json").read_text("utf-8"))[name]["rows"]
    if expected[0]["kind"] == "trade":
        with pytest.raises(TailhouseError, match="a list of trades"):
            read_holdings(folder, name, HoldingsRules())
        return
    rows = read_holdings(folder, name, HoldingsRules()).rows.to_pylist()
    for row, wanted in zip(rows, expected, strict=True):
        terms = {_TERMS.get(n, n): wanted["terms"][n] for n in _COMPARED if n in wanted["terms"]}
        terms = {"type": _KINDS.get(wanted["kind"], wanted["kind"])} | terms
        terms |= {name: wanted[name] for name in ("date", "symbol", "quantity")}
        if name == "put_under_underlying.csv":  # which is named when it is valued
            terms.pop("underlying", None)
        if name == "cash_without_ticker.csv" and row["type"] == "share":  # it has only values
            assert row["market_value"] == pytest.approx(row["quantity"] * terms.pop("price"))
        found = {n: str(row[n]) if isinstance(row[n], datetime.date) else row[n] for n in terms}
        assert found == terms


DAY, ENDS = datetime.date(2024, 3, 15), datetime.date(2031, 8, 15)
LAYOUTS = {
    "broker": [
        ["Positions as of", DAY],
        [],
        ["Symbol", "Description", "Quantity", "Price", "Market Value", "Security Type"],
        ["A", "Société Acme", 1200.5, 48.25, 57924.13, "Equity"],
        ["912X", "NOTE 4.125% DUE 08/15/31", 50000, 98.43, 49215.01, "Fixed Income"],
        ["A 06/21/2024 50.00 P", "PUT ACME", -3, 1.35, -405.01, "Option"],
        ["Cash & Cash Investments", "--", "--", "--", 4210.55, "Cash and Money Market"],
    ],
    "fund": [
        [
            "Date",
            "Ticker",
            "Name",
            "Asset Class",
            "Market Value",
            "Notional Value",
            "Shares",
            "Price",
        ],
        [DAY, "A", "Société Acme", "Equity", 57924.13, 57924.13, 1200.5, 48.25],
        [DAY, "ESM4", "EMINI JUN 24", "Futures", 0, 518012.5, 2, 5180.12],
        [DAY, "GBP", "GBP/USD", "Forwards", -1410.25, -1410.25, -128000, 1],
    ],
    "bonds": [
        ["Name", "CUSIP", "Par Value", "Price", "Maturity", "Coupon (%)", "Currency"],
        ["Société Acme", "ZZ11AAB12", 4200000, 94.31, ENDS, 4.35, "USD"],
        ["USD CASH", "-", 61000.25, 100, "-", 0, "USD"],
    ],
}


@settings(max_examples=90, derandomize=True, deadline=None, database=None)
@given(
    layout=st.sampled_from(sorted(LAYOUTS)),
    encoding=st.sampled_from(["utf-8-sig", "cp1252", "utf-16"]),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), (",", "."), (".", ","), (" ", ",")]),
    date=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%b %d, %Y", "%d-%b-%Y"]),
)
def test_a_layout_in_any_spelling_gives_the_same_rows(
    tmp_path_factory, layout, encoding, separator, marks, date
):
    def saved(separator, marks, date):
        def text(cell):
            if isinstance(cell, int | float):
                return f"{cell:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]})
            return cell.strftime(date) if isinstance(cell, datetime.date) else cell

        csv.writer(found := io.StringIO(), delimiter=separator).writerows(
            map(text, row) for row in LAYOUTS[layout]
        )
        return found.getvalue()

    folder = tmp_path_factory.mktemp("book")
    expected = rows_of(folder, saved(",", ("", "."), "%Y-%m-%d"))
    assert len({row["type"] for row in expected}) == len(expected) > 1
    assert rows_of(folder, saved(separator, marks, date).encode(encoding)) == expected


def preview(folder, content, *flags):
    (folder / "book.csv").write_text(content, encoding="utf-8")
    arguments = ["preview", str(folder / "book.csv"), "--holdings", "--home", str(folder / "none")]
    return CliRunner().invoke(app, [*arguments, *flags])


def test_a_preview_prints_our_own_columns_which_read_the_same(tmp_path):
    text = "Symbol,Description,Qty\n=A,Acme,5\n912X,NOTE 4% DUE 08/15/31,1000\nCash,,7\n"
    shown = preview(tmp_path, text, "--format", "csv")
    first, bond, cash = csv.DictReader(io.StringIO(shown.stdout))
    assert (first["symbol"], bond["maturity"], cash["symbol"]) == ("'=A", "2031-08-15", "$CASH")
    assert rows_of(tmp_path, shown.stdout)[1:] == rows_of(tmp_path, text)[1:]
    assert shown.exit_code == 0 and not (tmp_path / "none").exists()


def test_a_preview_shows_every_fault_at_once(tmp_path):
    text = "symbol,quantity,type,strike\nA,ten,,\nB,5,,\nC,1,put,\n,4,,\nD,1,swap,\nE,2,call,-3\n"
    shown = preview(tmp_path, text)
    said = " ".join(shown.stderr.split())
    assert shown.exit_code == 1 and re.search(r"3 +B +share +5", shown.stdout)
    for words in ("2: 'ten'", "4: C has no", "5: the symbol", "6: D is of the type", "7: '-3'"):
        assert f"line {words}" in said


STATEMENT = """Statement,Header,Field Name,Field Value
Statement,Data,Period,"February 1, 2024 - February 29, 2024"
Statement,Data,WhenGenerated,"2024-03-04, 03:11:22 EST"
Performance Summary,Header,Asset Category,Symbol,Prior Quantity,Current Quantity
Performance Summary,Data,Stocks,A,50,100
Cash Report,Header,Currency Summary,Currency,Total
Cash Report,Data,Ending Cash,Base Currency Summary,1600
Cash Report,Data,Ending Cash,EUR,1000
Cash Report,Data,Ending Cash,USD,500
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Close Price,Value
Open Positions,Data,Summary,Stocks,USD,A,100,20,2000
Open Positions,Total,,Stocks,USD,,,,2000
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity
Trades,Data,Order,Stocks,USD,A,"2024-02-15, 10:01:02",50
"""
VALUED = "Symbol,Description,Quantity,Price,Market Value,Type\nA,Acme,5,20,100,Cash\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            STATEMENT,
            "A 100 USD 2024-02-29, $CASH cash 1000 EUR 2024-02-29, $CASH cash 500 USD 2024-02-29",
        ),
        (VALUED + ",JAPANESE YEN CASH,9000,0.007,63,", "A 5, $CASH cash 9000 JPY"),
        (VALUED + ",OTHER PAYABLES,-3,1,-3,", "A 5, OTHER PAYABLES -3"),
        (VALUED + ",BILL 08/28/24,1000,97,970,Cash Equivalents", "A 5, BILL 08/28/24 bond 1000"),
        (VALUED + "912X,NOTE 3.875% 08/15/2033,1000,97,970,Cash", "A 5, 912X bond 1000"),
        (VALUED + "CASH,,,,70,,", "A 5, $CASH cash 70"),
        (
            "Product,Quantity,Local,Value in EUR\nA,5,USD 99,90\nCash (USD),,USD 1000,922",
            "A 5, $CASH cash 1000 USD",
        ),
        (
            "Stand: 15.03.2024\nSymbol;Anzahl;Datum\nA;5;15.03.2024\nB;7;14.03.2024",
            "A 5 2024-03-15, B 7 2024-03-15",
        ),
    ],
)
def test_a_brokers_own_ways(tmp_path, text, expected):
    assert summary(rows_of(tmp_path, text), "currency", "date") == expected


def test_cash_that_is_given_only_in_another_currency_is_remarked_on(tmp_path):
    text = "Symbol,Quantity,Currency,Market Value (USD)\nA,5,USD,100\nCash,,JPY,63"
    (tmp_path / "book.csv").write_text(text)
    (remark,) = read_holdings(tmp_path, "book.csv", HoldingsRules()).remarks
    assert "cash in JPY is given only as a value in USD" in remark


def test_purchases_alone_are_trades_unless_each_date_lists_the_book(tmp_path):
    text = "Date,Symbol,Side,Quantity\n2024-02-01,A,BUY,100\n2024-02-08,B,BUY,50\n"
    with pytest.raises(TailhouseError, match="a list of trades"):
        rows_of(tmp_path, text)
    assert summary(rows_of(tmp_path, text + "2024-02-08,A,BUY,100")) == "A 100, B 50, A 100"
