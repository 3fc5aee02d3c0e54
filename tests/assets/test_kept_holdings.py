"""Holdings in the record: every version is kept, checked against its values, and never shrinks."""

import hashlib
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from open_books import DATES, TODAY, Listing, drift, walk
from support import build, frame, prepare, query, reference_file, simulated_prices
from tailhouse.assets.pipeline import open_build
from tailhouse.cli.main import app
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.loading import removal
from tailhouse.warehouse.workspace import Workspace

pytestmark = pytest.mark.system

PRICES = simulated_prices(days=140).pivot(index="date", columns="symbol", values="close").round(2)
DAYS = [str(day.date()) for day in PRICES.index]
SETTINGS = """
fits.models = []
history = { models = ["historical"], min_window = 100 }
[portfolios.fund]
holdings = "book.csv"
"""
HEADER = "date,symbol,quantity\n"


def lines(day, **quantities):
    named = {name.replace("CASH", "$CASH"): each for name, each in quantities.items()}
    return "".join(f"{DAYS[day]},{name},{each}\n" for name, each in named.items())


def load(home, text=None, days=None, settings=SETTINGS, name="book.csv", prices=PRICES):
    prepare(home)
    if prices is not None:
        prices[:days].to_csv(home / "inbox" / "prices.csv")
    if text is not None:
        (home / name).parent.mkdir(exist_ok=True)
        (home / name).write_text(text if "symbol" in text else HEADER + text)
    return build(home, settings=settings, only=["headline_risk", "var_es_history"])


def kept(home):
    rows = query(home, "select date, symbol, quantity from holdings order by all")
    return "".join(f"{row['date']},{row['symbol']},{row['quantity']:g}\n" for row in rows)


def errors(home):
    return {
        row["kind"]: row["message"] for row in query(home, "from alerts where severity = 'error'")
    }


def book(home):
    return query(home, "from portfolios")[0]


def test_daily_overwrites_equal_one_dated_file(tmp_path):
    draw, every = np.random.default_rng(3), ""
    for day in (120, 121, 121, 125, 139):
        a, b = draw.integers(50, 150, 2)
        load(tmp_path / "daily", text := lines(day, AAA=a, BBB=b, CASH=500), days=day + 1)
        every = every.partition(DAYS[day])[0] + text
    load(tmp_path / "whole", every)
    for table in ("var_es_history", "headline_risk", "portfolios", "valuations"):
        daily, whole = (
            frame(tmp_path / each, f"from {table} order by all") for each in ("daily", "whole")
        )
        pd.testing.assert_frame_equal(daily, whole, check_exact=True)
    assert kept(tmp_path / "daily") == kept(tmp_path / "whole")
    originals = Workspace(tmp_path / "daily").holdings_originals
    hashes = [row["sha256"] for row in query(tmp_path / "daily", "from holdings_files")]
    assert [
        hashlib.sha256((originals / each).read_bytes()).hexdigest() for each in hashes
    ] == hashes
    (inputs,) = query(tmp_path / "daily", "select arg_max(inputs, build_id) as text from builds")
    assert len(hashes) == 5 and json.loads(inputs["text"])["holdings"] == {"book.csv": hashes[-1]}
    assert (
        "Holdings  of " + DAYS[139]
        in CliRunner().invoke(app, ["risk", "fund", "--home", str(tmp_path / "daily")]).output
    )


def remove(home, name):
    workspace = Workspace(home)
    with open_build(workspace, Request(), Progress()) as running:
        removal.remove(running.connection, workspace, names=[name])
    load(home)


def test_a_version_replaces_the_dates_from_its_first_on_until_it_is_removed(tmp_path):
    first = lines(110, AAA=1) + lines(120, AAA=2) + lines(130, AAA=3)
    load(tmp_path, first)
    load(tmp_path, lines(120, AAA=9))
    assert kept(tmp_path) == lines(110, AAA=1) + lines(120, AAA=9)
    remove(tmp_path, "book.csv#2")
    assert kept(tmp_path) == first
    remove(tmp_path, "AAA")
    assert (kept(tmp_path), book(tmp_path)["status"]) == (first, "unknown_symbol")
    remove(tmp_path, "book.csv")
    assert kept(tmp_path) == "" and "were removed" in book(tmp_path)["reason"]


def test_a_bad_or_missing_file_loses_nothing(tmp_path):
    load(tmp_path, text := lines(120, AAA=5))
    load(tmp_path, lines(121, AAA="five"))
    assert (kept(tmp_path), book(tmp_path)["status"]) == (text, "bad_file")
    (tmp_path / "book.csv").unlink()
    load(tmp_path)
    assert book(tmp_path)["status"] == "ok" and "last read stand in" in book(tmp_path)["warning"]
    assert len(list(Workspace(tmp_path).holdings_originals.iterdir())) == 1


@pytest.mark.parametrize("left", ["warehouse.duckdb", "build.duckdb", "originals"])
def test_any_one_copy_gives_back_the_holdings_and_the_published_risk(tmp_path, left):
    for day in (120, 121):
        load(tmp_path, lines(day, AAA=day))
    before, workspace = (
        (kept(tmp_path), query(tmp_path, "from published_risk")),
        Workspace(tmp_path),
    )
    for path in (workspace.published, workspace.build_database, workspace.originals):
        if path.name != left:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    load(tmp_path)
    assert (kept(tmp_path), query(tmp_path, "from published_risk")) == before


@pytest.mark.parametrize("source", ["positions", "positions/*.csv"])
def test_a_folder_or_a_pattern_takes_each_file_in_any_order(tmp_path, source):
    settings = SETTINGS.replace("book.csv", source) + 'where = { account = "X" }'
    for day in (125, 120):
        text = f"account,symbol,quantity\nX,AAA,{day}\nY,BBB,7\n"
        load(tmp_path, text, settings=settings, name=f"positions/book_{DAYS[day]}.csv")
    assert kept(tmp_path) == lines(120, AAA=120) + lines(125, AAA=125) and not errors(tmp_path)
    (tmp_path / f"positions/book_{DAYS[120]}.csv").unlink()
    load(tmp_path, settings=settings.replace('"X"', '"Y"'))
    assert kept(tmp_path) == lines(120, BBB=7) + lines(125, BBB=7)


def test_a_file_without_dates_stays_a_snapshot_and_each_version_is_on_record(tmp_path):
    for days in (130, 140):
        load(tmp_path, f"symbol,quantity\nAAA,{days}\n", days=days)
    assert kept(tmp_path) == lines(129, AAA=130) + lines(139, AAA=140)
    assert query(tmp_path, "select n from headline_risk where symbol = 'fund'") == [{"n": 39}]


def test_a_figure_that_was_corrected_stays_on_record(tmp_path):
    settings = SETTINGS + "[limits.fund]\nvalue_at_risk = 500"
    for quantity in (10000, 100, 100):
        load(tmp_path, lines(139, AAA=quantity), settings=settings)
    wrong, right = query(tmp_path, "from published_risk where symbol = 'fund' order by build_id")
    assert (
        wrong["limit_used"] == pytest.approx(100 * right["limit_used"]) and wrong["limit_used"] > 1
    )
    assert wrong["as_of"] == right["as_of"]
    assert len(query(tmp_path, "from published_risk where symbol = 'AAA'")) == 1


@pytest.mark.parametrize(("factor", "multiple"), [(0.1, 10), (5, 0.2), (0.98, 1)])
def test_a_split_keeps_the_value_and_a_dividend_is_none(tmp_path, factor, multiple):
    load(tmp_path, lines(110, AAA=300, BBB=200), days=130)
    PRICES.assign(AAA=(factor * PRICES.AAA).round(4))[120:].to_csv(tmp_path / "inbox/next.csv")
    # Saving the same lines again does not make them newer than the split.
    load(tmp_path, lines(110, BBB=200, AAA=300), prices=None)
    worth = 300 * multiple * factor * PRICES.AAA.iloc[-1] + 200 * PRICES.BBB.iloc[-1]
    assert book(tmp_path)["position"] == pytest.approx(worth, rel=1e-6) and not errors(tmp_path)
    assert (f"AAA by {factor:g}," in (book(tmp_path)["warning"] or "")) == (multiple != 1)
    load(tmp_path, lines(110, BBB=200, AAA=300 * multiple), prices=None)
    assert book(tmp_path)["position"] == pytest.approx(worth, rel=1e-6)
    assert book(tmp_path)["warning"] is None


def test_a_line_that_may_be_from_before_a_split_is_an_error(tmp_path):
    load(tmp_path, lines(131, AAA=300), days=130)
    PRICES.assign(AAA=PRICES.AAA / 4)[120:].to_csv(tmp_path / "inbox/next.csv")
    load(tmp_path, prices=None)
    assert "AAA by 0.25" in errors(tmp_path)["split_holding"]


@pytest.mark.parametrize("day", [120, 121])
def test_a_file_that_is_cut_off_is_an_error_until_the_sale_is_confirmed(tmp_path, day):
    load(tmp_path, lines(120, AAA=10, BBB=90))
    load(tmp_path, lines(day, AAA=10))
    assert "has lost 'BBB'" in errors(tmp_path)["shrunken_holdings"]
    load(tmp_path, lines(day + 1, AAA=10))
    assert "shrunken_holdings" in errors(tmp_path)
    load(tmp_path, lines(day + 1, AAA=10, BBB=0))
    assert not errors(tmp_path)


@pytest.mark.parametrize(
    ("whole", "cut"),
    [
        (lines(120, AAA=10, BBB=2500), lines(121, AAA=10, BBB=25).rstrip()),
        (lines(120, CASH=10**6, AAA=10, BBB=9), lines(121, CASH=10**6, AAA=10)),
        (lines(120, AAA=100, BBB=-20), lines(121, AAA=100)),
    ],
    ids=["inside a figure", "behind much cash", "a small last line"],
)
def test_other_ways_of_being_cut_off(tmp_path, whole, cut):
    load(tmp_path, whole)
    load(tmp_path, cut)
    assert "has lost 'BBB'" in errors(tmp_path)["shrunken_holdings"]


def test_one_accounts_file_does_not_replace_anothers_in_silence(tmp_path):
    (tmp_path / "accounts").mkdir()
    (tmp_path / "accounts/first.csv").write_text(HEADER + lines(120, AAA=10))
    settings = SETTINGS.replace("book.csv", "accounts")
    load(tmp_path, lines(120, BBB=90), settings=settings, name="accounts/second.csv")
    assert "has lost 'AAA'" in errors(tmp_path)["shrunken_holdings"]


def test_a_version_that_steps_back_in_time_is_a_warning(tmp_path):
    load(tmp_path, lines(120, AAA=10))
    load(tmp_path, lines(20, AAA=10))
    assert f"replaced a version that ran to {DAYS[120]}" in book(tmp_path)["warning"]


def test_a_quantity_that_is_repeated_after_a_split_is_an_error(tmp_path):
    load(tmp_path, lines(129, AAA=300), days=130)
    split = PRICES.assign(AAA=PRICES.AAA / 10)
    load(tmp_path, lines(130, AAA=300), prices=split)
    assert "AAA by 0.1" in errors(tmp_path)["split_holding"]
    load(tmp_path, lines(130, AAA=3000), prices=split)
    assert not errors(tmp_path)


def test_a_sale_for_cash_is_no_shrinkage(tmp_path):
    load(tmp_path, lines(120, AAA=10, BBB=90, CASH=5))
    load(tmp_path, lines(121, AAA=10, CASH=90 * PRICES.BBB.iloc[121]))
    assert not errors(tmp_path)


def test_a_holding_that_is_written_off_is_lost(tmp_path):
    prices = PRICES.assign(BBB=PRICES.BBB.where(PRICES.index < DAYS[130], 0.0))
    load(tmp_path, lines(120, AAA=10, BBB=7) + lines(130, AAA=10), prices=prices)
    (row,) = query(
        tmp_path,
        "from returns where symbol = 'fund' and frequency = 'daily' and date = ?",
        DAYS[130],
    )
    before = 10 * PRICES.AAA.iloc[129] + 7 * PRICES.BBB.iloc[129]
    assert row["simple_return"] == pytest.approx(10 * PRICES.AAA.iloc[130] / before - 1, abs=1e-9)
    assert "BBB fell to a price of 0" in book(tmp_path)["warning"]


def test_old_holdings_are_a_warning_if_they_came_regularly_and_an_error_if_so_set(tmp_path):
    load(tmp_path, "".join(lines(day, AAA=5) for day in range(120, 130)))
    assert f"came regularly until {DAYS[129]}, 14 days" in book(tmp_path)["warning"]
    assert (str(book(tmp_path)["holdings_date"]), errors(tmp_path)) == (DAYS[129], {})
    load(tmp_path, settings=SETTINGS + "max_age_days = 13")
    assert "14 days before its prices" in errors(tmp_path)["old_holdings"]
    load(tmp_path, settings=SETTINGS + "max_age_days = 14")
    assert not errors(tmp_path)


def test_a_difference_that_matters_is_an_error(tmp_path):
    price = PRICES.AAA.iloc[130]
    load(tmp_path, f"date,symbol,quantity,price,value\n{DAYS[130]},AAA,500,{price},{5 * price}\n")
    assert book(tmp_path)["status"] == "unreconciled"
    assert (
        f"book.csv, line 2: AAA has a value of {5 * price:,.2f}"
        in errors(tmp_path)["unreconciled_holdings"]
    )


MARKET = {"A": walk(1, 50), "B": walk(2, 100), "EURUSD": walk(3, 1.1, 0.003)}
EURO_BOOK = 'portfolios.fund.currency = "EUR"\n'


def valued(*rows, settings="", prices=MARKET, date=TODAY):
    text = "symbol,quantity,price,market value,type,date\n"
    text += "".join(f"{row}{',' * (5 - row.count(','))}{date or ''}\n" for row in rows)
    return Listing(text, prices, {"R": drift(1, 4)}, settings)


@pytest.mark.parametrize(
    ("line", "settings", "cause"),
    [
        ("B,80000,100,80000", "", "in the file, and of 8,000,000.00 here. Its price is for 100"),
        ("B,1000,1.00,1000", "", "in pence"),
        ("B,20,100,100000", "", "a `multiplier` of 50"),
        ("B,1000,100,90909", EURO_BOOK, "Its currency may be missing"),
        ("B,100,1000,100000", "", "That is 10 times as much. The loaded prices may be adjusted"),
        ("B,100,1000,", "", "a price of 1,000.00 in the file, and of 100.00 here"),
        ("B 02/21/2025 100 P,100,3,30000", 'instruments."B 0*".multiplier = 1', "its `multiplier`"),
    ],
)
def test_a_line_that_differs_names_its_likely_cause(line, settings, cause):
    failure = valued("A,1000,50,50000", line, settings=settings).book.failure
    assert failure.status == "unreconciled"
    assert failure.reason.startswith("book.csv, line 3: B") and cause in failure.reason


@pytest.mark.parametrize(
    ("line", "settings"),
    [
        ("B,1000,101.5,101500", ""),  # during the day
        ("B,-200,100,-20000", ""),
        ("B,1000,100,90909", EURO_BOOK + 'currencies = { A = "EUR", B = "USD" }'),
        ("B,1000,100,100000", EURO_BOOK + 'currencies = { A = "EUR", B = "USD" }'),
        ("B,1000,1.00,1000", 'currencies = { A = "GBP", B = "GBp" }'),
    ],
)
def test_a_line_that_agrees_passes_in_silence(line, settings):
    found = valued("A,1000,50,50000", line, settings=settings)
    assert (found.book.failure, found.said) == (None, "")


def test_a_small_difference_or_another_unit_is_a_warning():
    assert "B has a value of 200.00" in valued("A,1000,50,50000", "B,1,100,200").said
    assert "0.001 times ours" in valued("A,10000,,500", "B,10000,,1000").said


def test_a_file_without_dates_may_have_the_prices_of_any_recent_day():
    old = MARKET["B"].values[-200]
    assert valued(f"B,1000,{old},{1000 * old}", date=None).book.failure is None


def test_small_lines_without_prices_are_held_at_the_files_value():
    found = valued("A,1000,50,50000", "RIGHTS,10,,300", "OLD,-5,20,")
    assert found.book.position == pytest.approx(50200)
    assert "held at the file's value, without risk: OLD, RIGHTS." in found.said
    assert valued("A,1000,50,50000", "RIGHTS,10,,600").book.failure.status == "unknown_symbol"
    assert valued("A,1000,50,50000", "RIGHTS,10,,").book.failure.status == "unknown_symbol"


def test_a_forward_with_only_its_value_has_that_value_and_its_whole_exposure():
    found = valued("A,1000,50,50000", "EUR/USD,-20000,,-140,Forwards").valued["EUR/USD"]
    assert (found.value, found.exposure) == pytest.approx((-140, -22000))


def in_won(rates, settings=""):
    prices = {
        "HANA": walk(1, 60000),
        **{name: walk(2, last, 0.003) for name, last in rates.items()},
    }
    return Listing(
        "symbol,quantity,currency\nHANA,250,KRW\n",
        prices,
        None,
        f'portfolios.fund.currency = "USD"\n{settings}',
    ).book


def test_a_rate_may_have_yahoos_name_or_be_for_100_units():
    per_hundred = 'exchange_rates.KRWUSD = { symbol = "KRWUSD", units = 100 }'
    for found in (in_won({"KRW=X": 1250}), in_won({"KRWUSD": 0.08}, per_hundred)):
        assert found.position == pytest.approx(12000) and found.as_of == DATES[-1]


@pytest.mark.parametrize(
    ("rates", "settings", "cure"),
    [
        ({"KRW=X": 1250}, 'exchange_rates.KRWUSD = "KRW=X"', 'set USDKRW = "KRW=X"'),
        ({"KRWUSD": 1250}, "", 'set USDKRW = "KRWUSD"'),
        ({"KRWUSD": 0.08}, "", "units = 100"),
    ],
)
def test_a_rate_that_cannot_be_right_is_a_status_with_its_cure(rates, settings, cure):
    failure = in_won(rates, settings).failure
    assert failure.status == "doubtful_rate" and cure in failure.reason


def test_the_reference_cases_of_a_split_a_write_off_a_value_and_a_rate(tmp_path):
    folder = reference_file("market_cases")
    cases = {
        each["file"]: each for each in json.loads((folder / "expected.json").read_text("utf-8"))
    }
    settings = "history.models = []\n" + "".join(
        f'portfolios.{name} = {{ holdings = "{folder}/holdings_{name}.csv", currency = "USD" }}\n'
        for name in ("value_differs", "before_split", "written_off", "foreign")
    )
    for names in (["held_prices.csv", "KRW=X.csv"], ["split_next_download.csv"]):
        build(
            tmp_path, settings=settings, paths=[folder / each for each in names], only=["returns"]
        )
    books = frame(tmp_path, "from portfolios").set_index("portfolio")
    assert books.position["before_split"] == pytest.approx(
        cases["holdings_before_split.csv"]["position"], abs=0.01
    )
    assert books.position["foreign"] == pytest.approx(cases["KRW=X.csv"]["position"], abs=0.01)
    assert "line 3: NOTE31 has a value of 79,688.00" in books.reason["value_differs"]
    lost = cases["holdings_written_off.csv"]
    sql = "from returns where symbol = 'written_off' and frequency = 'daily' and date = ?"
    assert query(tmp_path, sql, lost["date"])[0]["simple_return"] == pytest.approx(
        lost["simple_return"], abs=1e-5
    )
