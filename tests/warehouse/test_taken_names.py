"""A user's table keeps a name that a later release takes, and ours goes on beside it."""

import shutil

import pytest
from typer.testing import CliRunner

from support import LIGHT, build, prepare, query, simulated_prices, write_sql
from tailhouse.assets.pipeline import workspace_pipeline
from tailhouse.cli.main import app
from tailhouse.warehouse.building.request import Progress
from tailhouse.warehouse.catalog.builtin import builtin_catalog
from tailhouse.warehouse.workspace import Workspace

pytestmark = pytest.mark.system

LATER = sorted(name for name, table in builtin_catalog().items() if table.since > 1)
SETTINGS = (
    f"horizons = [1, 5]\n{LIGHT}"
    "portfolios.fund.weights = { AAA = 0.6, BBB = 0.3 }\n"
    'limits.fund.value_at_risk = 0.001\ndesks.rates.file = "desk.csv"\n'
)
PRICES = simulated_prices(days=300).eval("high = close * 1.02\nlow = close * 0.97")


def said_by_build(home):
    progress, notices = Progress(), []
    progress.notice = notices.append
    build(home, progress=progress)
    return [notice for notice in notices if "Yours keeps that name" in notice]


def command(home, *words):
    result = CliRunner().invoke(app, [*words, "--home", str(home)], catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    home = prepare(tmp_path_factory.mktemp("plain"), PRICES, SETTINGS).home
    desk = PRICES.assign(pnl=PRICES.close.diff().round(2))[1:280]
    for value_at_risk in (3.0, 3.5):  # the second is a revision
        desk[["date", "pnl"]].assign(var_99=value_at_risk).to_csv(home / "desk.csv", index=False)
        build(home)
    return home


@pytest.fixture(scope="module")
def taken(plain, tmp_path_factory):
    """The user has a table of every such name, and more that read theirs and ours."""
    home = shutil.copytree(plain, tmp_path_factory.mktemp("taken") / "home")
    write_sql(home, **{name: f"select '{name}' as mine" for name in LATER})
    write_sql(
        home,
        paired="-- kind: view\nselect mine, limit_amount from limits, builtin.limits as ours",
        copied="select mine from main.headline_risk",
        **{"limits.mine.check": "from limits where mine != 'limits'"},
    )
    return home, said_by_build(home)


def test_theirs_stay_in_main_and_ours_hold_the_same_rows(plain, taken):
    home, _ = taken
    for name in LATER:
        assert query(home, f"from {name}") == [{"mine": name}]
        assert query(home, f"from builtin.{name} order by all") == query(
            plain, f"from {name} order by all"
        )
    assert query(home, "from builtin.desk_revisions") and query(home, "from builtin.price_bars")
    assert query(home, "from paired") == [{"mine": "limits", "limit_amount": 0.001}]
    assert query(home, "from copied") == [{"mine": "headline_risk"}]


def test_the_build_says_so_once(taken):
    home, said = taken
    assert len(said) == len(LATER) and "builtin.alerts" in said[0]
    assert said_by_build(home) == []


def test_the_commands_read_ours(plain, taken, tmp_path):
    home, _ = taken
    for words in (["risk"], ["risk", "fund"], ["risk", "rates"], ["risk", "fund", "--trade=AAA=9"]):
        assert command(home, *words) == command(plain, *words)
    command(home, "report")
    assert "EXCEEDED" in (home / "report.html").read_text(encoding="utf-8")
    command(home, "export", str(tmp_path), "--table", "limits", "--table", "builtin.limits")
    assert {path.stem for path in tmp_path.iterdir()} == {"limits", "builtin.limits"}


def test_each_of_ours_still_follows_ours(taken):
    pipeline = workspace_pipeline(Workspace(taken[0]))
    for step in pipeline:
        if not pipeline.catalog[step.name].is_users:
            assert set(LATER).isdisjoint(step.reads), step.name


def test_our_records_come_back_whole_through_a_recovery_and_once_theirs_are_gone(
    plain, taken, tmp_path
):
    home = shutil.copytree(taken[0], tmp_path / "home", ignore=shutil.ignore_patterns("*.duckdb"))
    build(home)
    shutil.rmtree(home / "sql")
    build(home)
    for name in ("desk_revisions", "price_bars", "limits", "headline_risk"):
        assert query(home, f"from {name} order by all") == query(plain, f"from {name} order by all")
    assert not query(home, "from duckdb_schemas() where schema_name = 'builtin'")
