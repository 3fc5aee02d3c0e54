"""The settings of portfolios and option books, and the files that they name."""

import datetime
import re

import pytest

from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.reading.listings import Quote, read_holdings, read_quotes
from tailhouse.warehouse.settings import read_settings

DAY = datetime.date(2020, 1, 2)
OPTIMIZED = 'symbols = ["A", "B"], optimize = "tangency"'
BOOK = 'symbol = "A", strikes = [1], days = [5]'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("portfolios.p = {}", "portfolios.p: give exactly one of"),
        ('portfolios.p = { symbols = ["A"] }', "`symbols` and `optimize` go together"),
        ("portfolios.p = { weights = { A = 0 } }", "a weight that is not zero"),
        ("portfolios.p = { weights = { A = 1 }, min_weight = 0 }", "`min_weight` needs `symbols`"),
        ("portfolios.p = { weights = { A = 1 }, confidence = 0.9 }", "is for optimize"),
        ('portfolios.p = { weights = { A = 1 }, period = "5yr" }', "nearest valid one is '5y'"),
        (f"portfolios.p = {{ {OPTIMIZED}, max_weight = {{ C = 1 }} }}", "names 'C'"),
        (f"portfolios.p = {{ {OPTIMIZED}, max_weight = [1] }}", "p.max_weight: should be a number"),
        (f"portfolios.p = {{ {OPTIMIZED}, risk_free_rate = 4.7 }}", "write 4.7% as 0.047"),
        ("periods.worst_12_months = {}", "keeps the name"),
        ('options.o = { symbol = "A" }', "options.o: give exactly one of"),
        ('options.o = { symbol = "A", strikes = [1] }', "`strikes` needs `days`"),
        (f"options.o = {{ {BOOK}, volatility = 20 }}", "write 20% as 0.2"),
        (f"options.o = {{ {BOOK}, path = 5 }}", "nearest valid one is 'paths'"),
    ],
)
def test_an_impossible_setting_is_refused(tmp_path, text, message):
    (path := tmp_path / "tailhouse.toml").write_text(text)
    with pytest.raises(TailhouseError, match=re.escape(message)):
        read_settings(path)


def test_holdings_as_a_spreadsheet_saves_them(tmp_path):
    text = "\ufeffSymbol;Date;Quantity;Note\r\n\r\nNA; 2020-01-02 ;-1.5e2;x\r\n;;;\r\n"
    (tmp_path / "book.csv").write_bytes(text.encode())
    assert read_holdings(tmp_path, "book.csv") == {(DAY, "NA"): -150}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "book.csv: there is no line"),
        (b"date,symbol,shares\n2020-01-02,A,1", "needs one column quantity"),
        (b"date,symbol,quantity\n01/02/2020,A,1", "line 2: date '01/02/2020' is not a date"),
        (b"date,symbol,quantity\n\n2020-01-02,A,nan", "line 3: quantity 'nan' is not a number"),
        (b"date,symbol,quantity\n2020-01-02,A,1,000", "line 2: 4 cells under a header of 3"),
        (b"date,symbol,quantity\n2020-01-02,,1", "line 2: symbol is empty"),
        (b"date,symbol,quantity\n2020-01-02,A,1\n2020-01-02,A,1", "line 3: A is listed twice"),
        (b"date,symbol,quantity\n2020-01-02,\xe9,1", "not a UTF-8 CSV file"),
    ],
)
def test_a_bad_holdings_file_is_named_with_place_and_cause(tmp_path, content, message):
    (tmp_path / "book.csv").write_bytes(content)
    with pytest.raises(TailhouseError, match=re.escape(message)):
        read_holdings(tmp_path, "book.csv")


def test_quotes_take_their_expiry_from_the_settings_if_the_file_has_none(tmp_path):
    (tmp_path / "quotes.csv").write_text("kind,strike,bid,ask\nP,100,,2\n")
    assert read_quotes(tmp_path, "quotes.csv", DAY, [30]) == (
        [Quote(30, 100, "put", None, 2)],
        {DAY},
    )
    with pytest.raises(TailhouseError, match="no expiry or days column"):
        read_quotes(tmp_path, "quotes.csv", DAY, None)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("30,call,100,1,3", "line 3: a second, different quote for the 100 call"),
        ("30,future,100,1,2", "neither call nor put"),
        ("30,put,0,1,2", "strike 0 is not above zero"),
        ("0.25,put,100,1,2", "not a whole number of days"),
    ],
)
def test_a_bad_quotes_file_is_named_with_place_and_cause(tmp_path, line, message):
    (tmp_path / "quotes.csv").write_text(f"days,type,strike,bid,ask\n30,call,100,1,2\n{line}\n")
    with pytest.raises(TailhouseError, match=re.escape(message)):
        read_quotes(tmp_path, "quotes.csv", DAY, None)
