"""A workspace that a release wrote opens whole. Each release's own code, from git, writes one."""

import io
import shutil
import subprocess
import tarfile

import duckdb
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from small_workspaces import scribble_on_table
from support import (
    LIGHT,
    ROOT,
    build,
    contents,
    differing_tables,
    frame,
    publish_tables,
    query,
    run_with_source,
    simulated_prices,
    write_sql,
)
from tailhouse.assets.pipeline import open_build, workspace_pipeline
from tailhouse.cli.main import app
from tailhouse.warehouse import connect
from tailhouse.warehouse.access.older_formats import connect_as_current
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.catalog.builtin import builtin_catalog
from tailhouse.warehouse.duck import fetch_rows
from tailhouse.warehouse.storage.migrations import format_version, stored_format
from tailhouse.warehouse.workspace import Workspace

pytestmark = pytest.mark.system

# The commit of each released storage format. Add one with each release; never remove one.
RELEASES = {1: "596ad7e", 2: "eb0e268"}
# Names that each release left free for a user's tables, and the next took.
TAKEN_LATER = {
    1: ("limits", "price_bars", "alerts"),
    2: ("stress_totals", "holdings", "valuations", "published_risk"),
}
OWN_TABLE = "select symbol, count(*) as mine from prices group by symbol"

SETTINGS = LIGHT + '[portfolios.fund]\nholdings = "book.csv"\n'
HOLDINGS = """date,symbol,quantity
2015-01-01,AAA,10
2015-01-01,$CASH,500
2015-06-01,AAA,4
2015-06-01,BBB,8
2015-06-01,$CASH,300
"""
COMMANDS = """
import gc, pathlib, sys
gc.set_threshold(50_000)
sys.path.append("tailhouse/tests")
from support import build  # the release's own: its steps and its publishing, without Dagster
from tailhouse.cli import remove
home, first, second = map(pathlib.Path, sys.argv[1:])
build(home, paths=[first])
build(home, paths=[second])
remove.run_build = lambda *_: build(home)
remove.remove(["GONE"], home=home)
"""


@pytest.fixture(scope="module", params=RELEASES)
def released(request, tmp_path_factory):
    """Three builds: a first load, a new day with a revision, and a removal."""
    folder = tmp_path_factory.mktemp("released")
    archive = subprocess.run(
        ["git", "archive", RELEASES[request.param]], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        pytest.skip("this checkout lacks the release's commit: git fetch --unshallow")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "source" / "tailhouse", filter="data")
    home, first, second = folder / "home", folder / "first.csv", folder / "second.csv"
    home.mkdir()
    (home / "tailhouse.toml").write_text(SETTINGS)
    (home / "book.csv").write_text(HOLDINGS)
    write_sql(home, **dict.fromkeys(TAKEN_LATER[request.param], OWN_TABLE))
    prices = simulated_prices(("AAA", "BBB", "GONE"), days=275)
    prices = prices.assign(high=prices.close * 1.02, low=prices.close * 0.97)
    prices[prices.date < prices.date.max()].to_csv(first, index=False)
    prices.loc[270, "close"] *= 1.01
    prices.drop(columns=["high", "low"]).to_csv(second, index=False)
    run_with_source(folder / "source" / "tailhouse", COMMANDS, home, first, second)
    first.unlink()
    second.unlink()
    assert stored_format(Workspace(home).published) == request.param
    assert len(query(home, "from builds")) == 3 and len(query(home, "from price_revisions")) == 1
    assert query(home, "from published_forecasts where symbol = 'GONE'")
    return home


@pytest.fixture
def home(released, tmp_path):
    return shutil.copytree(released, tmp_path / "home")


def lost_rows(released, home):
    """The public tables that lack a row that the release published. A record's rows must be the
    same; the others are found by their key, since a wrong figure may have been corrected.
    """
    with connect(released) as connection:
        connection.execute(f"attach '{Workspace(home).published}' as now (read_only)")
        listed = connection.sql(
            """
            select table_name, list(column_name) from duckdb_columns()
            where database_name = 'warehouse' and schema_name = 'main' and not internal
                and table_name not like 'internal%'
                and table_name not in ('table_status', 'warehouse_info')
            group by all
            """
        )
        lost, catalog = [], workspace_pipeline(Workspace(home)).catalog
        for name, columns in listed.fetchall():
            table = catalog[name]
            # A figure in a key may differ in its last digits, as a book's value does.
            figures = {column.name for column in table.columns if column.type == "double"}
            key = [f"round({part}, 9)" if part in figures else part for part in table.key]
            same = ", ".join(columns if table.kind == "record" or table.is_users else key)
            sql = f"select {same} from warehouse.{name} except all select {same} from now.{name}"
            lost += [name] * bool(connection.sql(sql).fetchone())
        return lost


def test_every_command_reads_it_before_any_build(released, home, tmp_path):
    for command in (["risk"], ["risk", "AAA"], ["risk", "fund"], ["report"], ["report", "fund"]):
        result = CliRunner().invoke(app, [*command, "--home", str(home)], catch_exceptions=False)
        assert result.exit_code == 0 and result.stdout
    CliRunner().invoke(app, ["export", str(tmp_path / "out"), "--home", str(home)])
    exported = {path.stem for path in (tmp_path / "out").iterdir()}
    assert "latest_risk" in exported and not [name for name in exported if "internal" in name]
    assert Workspace(home).published.read_bytes() == Workspace(released).published.read_bytes()


def test_headline_risk_has_its_figures_before_any_build(released):
    with connect_as_current(released) as connection:
        rows = fetch_rows(connection, "from headline_risk")
    stored = query(released, "from latest_risk where is_headline and confidence = 0.99")
    assert [(row["symbol"], row["value_at_risk_exact_amount"]) for row in rows] == [
        (row["symbol"], row["value_at_risk_exact_amount"]) for row in stored
    ]
    assert [row["kind"] for row in rows] == ["series", "series", "portfolio"]
    has_changes = stored_format(Workspace(released).published) > 1
    assert {row["value_at_risk_change"] is not None for row in rows} == {has_changes}


def test_each_table_knows_the_first_format_that_had_it(released):
    found = stored_format(Workspace(released).published)
    listed = query(released, "from information_schema.tables where table_schema = 'main'")
    names = {row["table_name"] for row in listed} - set(TAKEN_LATER[found])
    public = {name: table for name, table in builtin_catalog().items() if not table.is_internal}
    assert names & public.keys() == {name for name in public if public[name].since <= found}


def test_this_release_has_a_number_of_its_own():
    printed = CliRunner().invoke(app, ["--version"]).stdout.split()[-1]
    assert printed.startswith(f"0.{format_version()}.") and format_version() not in RELEASES


def test_a_first_run_of_no_table_at_all_still_publishes_every_row(released, home):
    with open_build(Workspace(home), Request(), Progress()) as running:
        publish_tables(running)
    assert stored_format(Workspace(home).published) == format_version()
    assert lost_rows(released, home) == []
    assert not query(home, "from duckdb_columns() where table_name like 'internal%'")


@pytest.mark.parametrize("is_restored", [False, True], ids=["whole", "from a backup"])
def test_a_build_keeps_the_record_and_ends_like_a_new_workspace(
    released, home, tmp_path, is_restored
):
    if is_restored:
        Workspace(home).build_database.unlink()
    build(home)
    assert lost_rows(released, home) == []
    assert {row["symbol"] for row in query(home, "from series")} == {"AAA", "BBB", "fund"}
    assert "python_logs" in (Workspace(home).dagster_home / "dagster.yaml").read_text()
    # The first file's bars, of which one holds a close that the second restated by 1%.
    price_bars = workspace_pipeline(Workspace(home)).catalog.ours("price_bars").name
    bars = query(home, f"select high / price as high from {price_bars} natural join prices")
    highs = np.sort([row["high"] for row in bars])
    assert highs == pytest.approx([1.02 / 1.01] + [1.02] * (2 * 274 - 1))
    assert build(home) == []

    anew = shutil.copytree(home, tmp_path / "anew", ignore=shutil.ignore_patterns("*.duckdb"))
    for load in query(home, "from price_files"):
        (Workspace(anew).originals / load["sha256"]).unlink()
    build(anew)  # from the kept rows alone
    assert differing_tables(contents(home), contents(anew)) == []
    every_bar = f"from {price_bars} order by all"
    assert query(anew, every_bar) == query(home, every_bar)


def test_its_originals_alone_give_its_prices(released, home):
    for path in (Workspace(home).published, Workspace(home).build_database):
        path.unlink()
    build(home, only=["prices"], accepts_loss=True)  # format 1 kept no copy of the record
    assert query(home, "from prices order by all") == query(released, "from prices order by all")


def test_its_damaged_published_file_still_gives_the_record_and_the_prices(released, home):
    Workspace(home).build_database.unlink()
    is_first = stored_format(Workspace(home).published) == 1
    scribble_on_table(Workspace(home).published, f"internal{'_' if is_first else '.'}forecasts")
    with open_build(Workspace(home), Request(), Progress()) as running:
        for table in ("builds", "published_forecasts", "prices", "price_revisions"):
            rows = running.connection.execute(f"from {table} order by all").to_arrow_table()
            assert rows.to_pylist() == query(released, f"from {table} order by all")
        headlines = running.connection.execute("select model from internal.published_headlines")
        assert set(headlines.fetchall()) == {("historical",)}


def headline_and_advice(home, **request):
    """Build. Return the headline, and how often the build said how to switch."""
    notices, progress = [], Progress()
    progress.notice = notices.append
    build(home, progress=progress, daily=True, **request)
    (row,) = query(home, "select distinct model from latest_risk where is_headline")
    return row["model"], sum('set headline = "pooled_gpd"' in notice for notice in notices)


@pytest.mark.parametrize("is_restored", [False, True], ids=["whole", "from a backup"])
def test_an_upgrade_keeps_the_headline_and_says_once_how_to_switch(home, is_restored):
    """range_gpd joins the history with the upgrade, as it does under the default models."""
    settings = 'fits.models = []\nhistory.models = ["historical", "normal", "range_gpd"]\n'
    if is_restored:
        Workspace(home).build_database.unlink()
    assert headline_and_advice(home, settings=settings) == ("historical", 1)
    assert query(home, "from latest_risk where model = 'range_gpd' and status = 'ok'")
    Workspace(home).build_database.unlink()
    assert headline_and_advice(home, full=True) == ("historical", 0)
    switched = settings + 'history.headline = "range_gpd"'
    assert headline_and_advice(home, settings=switched) == ("range_gpd", 0)


def test_the_prices_of_its_builds_can_be_made_again(released, home):
    build(home, only=["prices"])
    first, second, last = (query(home, "from prices_as_of(?)", number) for number in (1, 2, 4))
    assert (len(first), len(second)) == (3 * 274, 3 * 275)
    assert last == query(released, "from prices order by all")
    (revision,) = query(released, "from price_revisions")
    for rows, price in (first, "old_price"), (second, "new_price"):
        assert {"symbol": "AAA", "date": revision["date"], "price": revision[price]} in rows
    with pytest.raises(duckdb.Error, match="cannot be made again"):  # it followed a removal
        query(home, "from prices_as_of(3)")


def test_its_holdings_enter_the_record_and_outlive_their_file(released, home):
    build(home, daily=True)
    sql = "from returns where symbol = 'fund' and frequency = 'daily' order by date"
    pd.testing.assert_frame_equal(frame(home, sql), frame(released, sql), rtol=1e-9)
    (home / "book.csv").write_text(
        "date,symbol,quantity\n2016-01-04,BBB,12\n2016-01-04,$CASH,310\n"
    )
    build(home, daily=True)
    holdings = workspace_pipeline(Workspace(home)).catalog.ours("holdings").name
    kept = query(home, f"select date, symbol, quantity from {holdings} order by date, line")
    listed = [f"{row['date']},{row['symbol']},{row['quantity']:g}" for row in kept]
    assert listed == [*HOLDINGS.splitlines()[1:], "2016-01-04,BBB,12", "2016-01-04,$CASH,310"]
