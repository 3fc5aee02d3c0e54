"""Files of option quotes. Each expected quote is the one that the test writes into its file."""

import datetime
import json
import re

import pytest

import support
from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.reading.quotes import Quote, read_quotes
from tailhouse.warehouse.settings.inputs import ReadingOptions

DAY = datetime.date(2024, 3, 1)


def read(folder, text, days=None, **options):
    (folder / "quotes.csv").write_bytes(text.encode("cp1252"))
    return read_quotes(folder, "quotes.csv", ReadingOptions(**options), DAY, days)


def test_quotes_take_their_expiry_from_the_settings_if_the_file_has_none(tmp_path):
    text = "kind,strike,bid,ask\nP,100,,2\n"
    assert read(tmp_path, text, [30]) == ([Quote(30, 100, "put", None, 2)], {DAY})
    with pytest.raises(TailhouseError, match="no expiry or days column"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        # Only the expiry shows that the month comes first.
        'date,expiration,type,strike,bid,ask\n3/1/2024,3/31/2024,Put,"4,900",31.2,31.8\n',
        "Optionen\n\nDatum;Fälligkeit;Typ;Basispreis;Geld;Brief\n"
        "01.03.2024;31.03.2024;P;4.900;31,2;31,8\nAnzahl Zeilen: 1\n",
        "exdate|cp_flag|strike_price|best_bid|best_offer\n20240331|P|4900|31.2|31.8\nTotal||4900||\n",
        "days,maturity,type,strike,bid,ask\n30,0.08,put,4900,31.2,31.8\n",
    ],
)
def test_quotes_as_people_write_them(tmp_path, text):
    assert read(tmp_path, text) == ([Quote(30, 4900, "put", 31.2, 31.8)], {DAY})


def test_only_the_lines_of_the_day_must_be_sound(tmp_path):
    text = "date,days,type,strike,bid,ask\n2024-02-29,31,put,0,x,2\n2024-03-01,30,put,9,n/a,2\n"
    dates = {DAY, datetime.date(2024, 2, 29)}
    assert read(tmp_path, text) == ([Quote(30, 9, "put", None, 2)], dates)


def test_a_strike_in_doubt_waits_for_its_option(tmp_path):
    text = "days;type;strike;bid;ask\n30;put;4.900;31;32\n"
    with pytest.raises(TailhouseError, match=r"quotes.csv, line 2: .*'4.900'.*decimal = "):
        read(tmp_path, text)
    assert read(tmp_path, text, decimal="comma")[0] == [Quote(30, 4900, "put", 31, 32)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("30,call,100,1,3", "line 3: a second, different quote for the 100 call"),
        ("30,future,100,1,2", "neither call nor put"),
        ("30,put,0,1,2", "strike 0 is not above zero"),
        ("30,put,,1,2", "line 3: 'strike' is empty"),
        ("30,put,100,1,2,5", "line 3: the row has 6 cells"),
        ("0.25,put,100,1,2", "not a whole number of days"),
    ],
)
def test_a_bad_quotes_file_is_named_with_place_and_cause(tmp_path, line, message):
    with pytest.raises(TailhouseError, match=re.escape(message)):
        read(tmp_path, f"days,type,strike,bid,ask\n30,call,100,1,2\n{line}\n")


def test_the_reference_file_gives_its_expected_rows():
    listing, name = support.reference_file("cases/expected.json"), "quotes_us_dates.csv"
    (case,) = [each for each in json.loads(listing.read_text("utf-8")) if each["file"] == name]
    as_of = datetime.date(2024, 3, 15)  # 35 days before the expiry
    assert read_quotes(listing.parent, name, ReadingOptions(), as_of, None) == (
        [Quote(35, row["strike"], row["kind"], row["bid"], row["ask"]) for row in case["rows"]],
        {as_of},
    )
