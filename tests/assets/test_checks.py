"""A check that is reported as passed has run on the rows that are stored."""

import shutil
from dataclasses import replace

import pytest

from dagster_runs import execute
from support import LIGHT, build, prepare, query, simulated_prices, write_sql
from tailhouse.assets import warehouse_definitions
from tailhouse.assets.engine import materialize
from tailhouse.warehouse.building import checks
from tailhouse.warehouse.building.checks import CheckFailedError
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.catalog import user_tables
from tailhouse.warehouse.catalog.builtin import builtin_catalog
from tailhouse.warehouse.catalog.catalog import Catalog
from tailhouse.warehouse.workspace import Workspace

pytestmark = [pytest.mark.system, pytest.mark.usefixtures("no_report")]

PRICES = simulated_prices(days=270)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    home = tmp_path_factory.mktemp("checks")
    build(home, PRICES[:-1], LIGHT)
    return home


@pytest.fixture
def home(built, tmp_path, monkeypatch):
    monkeypatch.setenv("TAILHOUSE_HOME", str(tmp_path / "home"))
    return shutil.copytree(built, tmp_path / "home")


def run(home, *assets):
    """Whether the run succeeded, and each check's result."""
    job = warehouse_definitions(home).resolve_job_def("full_build")
    result = execute(job, *assets)
    evaluations = result.get_asset_check_evaluations()
    return result.success, {each.check_name: each.passed for each in evaluations}


@pytest.mark.parametrize(
    "table", ["fits", "latest_risk", "builds"], ids=["table", "view", "record"]
)
def test_a_new_check_sees_the_stored_rows_though_nothing_else_is_new(home, table):
    workspace, before = Workspace(home), Workspace(home).published.read_bytes()
    write_sql(home, **{f"{table}.mine.check": f"-- It is empty.\nfrom {table}"})
    for _ in range(2):
        with pytest.raises(CheckFailedError, match=r"mine\.check\.sql.* It is empty\. Bad rows"):
            materialize(workspace, Request(), Progress())
    success, results = run(home, table)
    assert not success and results["mine"] is False
    assert not run(home, "positions")[0], "nor may a run of another asset publish those rows"
    assert workspace.published.read_bytes() == before

    write_sql(home, **{f"{table}.mine.check": f"from {table} where false"})
    success, results = run(home, table)
    assert success and results["mine"] is True


def test_a_check_reads_settings_and_runs_again_when_they_change(home):
    write_sql(home, **{"series.long.check": "from series where n < getvariable('position')"})
    build(home, settings=LIGHT + "position = 269")
    with pytest.raises(CheckFailedError, match="symbol = BBB"):
        build(home, settings=LIGHT + "position = 270")


def test_a_check_sees_the_whole_table_and_tables_built_after_its_own(home):
    both = "select 1 from var_es_history having count(distinct symbol) != 2 or count(*) < 200"
    level = "from prices anti join series using (symbol) union all by name " + (
        "select symbol from prices join series using (symbol) where date > last_date"
    )
    write_sql(home, **{"var_es_history.both.check": both, "prices.level.check": level})
    prepare(home, PRICES)  # one day of one symbol
    success, results = run(home, "prices", "series", "var_es_history")
    assert success and results["both"] and results["level"] and results["forecasts_coherent"]


def test_our_changed_check_of_new_rows_sees_the_old_ones(home, monkeypatch):
    table = builtin_catalog()["internal.forecasts"]
    stricter = replace(table.checks[-1], query="from internal.forecasts where n < 255")
    changed = replace(table, checks=(*table.checks[:-1], stricter))
    catalog = Catalog((dict(builtin_catalog()) | {table.name: changed}).values())
    monkeypatch.setattr(user_tables, "builtin_catalog", lambda: catalog)
    with pytest.raises(CheckFailedError, match="coherent"):
        build(home, PRICES)  # the new day's rows would pass


def test_a_passed_check_is_not_run_again_on_the_same_rows(home, monkeypatch):
    write_sql(home, **{"series.long.check": "from series where n < 10"})
    build(home)
    ran, run_check = [], checks._run
    monkeypatch.setattr(checks, "_run", lambda *given: ran.append(given[2]) or run_check(*given))
    read_once = checks._pass_standard_checks
    monkeypatch.setattr(
        checks, "_pass_standard_checks", lambda *given: ran.append(given[1]) or read_once(*given)
    )
    write_sql(home, **{"series.long.check": "-- Reworded.\nFROM series WHERE n<10"})
    build(home)
    assert {table.layer for table in ran} == {"record"}


def test_a_warning_needs_no_message_and_blocks_nothing(home):
    write_sql(
        home,
        **{
            "series.short.check": "-- severity: warning\n"
            "select symbol, 'infinity'::date as until from series"
        },
    )
    notices = []
    progress = Progress()
    progress.notice = notices.append
    materialize(Workspace(home), Request(), progress)
    assert "Warning: series, check short: symbol = AAA, until = infinity" in notices
    assert query(home, "from builds where outcome != 'published'") == []
