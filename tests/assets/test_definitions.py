"""The pipeline as Dagster sees and runs it."""

import json
from dataclasses import replace
from graphlib import TopologicalSorter
from pathlib import Path

import dagster as dg
import pytest

from dagster_runs import execute, execute_with_log, materialized
from support import LIGHT, build, prepare, query, simulated_prices, with_empty_tables, write_sql
from tailhouse.analytics.models.gpd import Gpd
from tailhouse.assets import warehouse_definitions
from tailhouse.assets.definitions import defs
from tailhouse.assets.embedding import Embedding
from tailhouse.assets.engine import materialize
from tailhouse.assets.pipeline import open_build
from tailhouse.report.files import is_report_current
from tailhouse.warehouse import TailhouseError
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.building.step_runner import run_step
from tailhouse.warehouse.catalog.builtin import builtin_catalog

GRAPH = defs.resolve_asset_graph()


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    monkeypatch.setenv("TAILHOUSE_HOME", str(tmp_path))
    return with_empty_tables(prepare(tmp_path, simulated_prices(days=300), LIGHT))


@pytest.fixture
def built(light_copy, monkeypatch):
    monkeypatch.setenv("TAILHOUSE_HOME", str(light_copy))
    return prepare(light_copy)


def run(job="full_build", only=()):
    return execute(defs.resolve_job_def(job), *only)


def stale(home):
    return {row["table_name"] for row in query(home, "from table_status where is_stale")}


def test_every_table_is_a_described_asset_in_its_layer():
    public = {name: table for name, table in builtin_catalog().items() if not table.is_internal}
    assert {key.to_user_string() for key in GRAPH.get_all_asset_keys()} == {
        *public,
        "warehouse",
        "report",
    }
    for name, table in public.items():
        asset = GRAPH.get(dg.AssetKey(name))
        assert (asset.group_name, asset.description) == (table.layer, table.description)
        columns = asset.metadata["dagster/column_schema"].columns
        assert [column.name for column in columns] == [column.name for column in table.columns]
        assert asset.code_version
        files = [
            each.file_path for each in asset.metadata["dagster/code_references"].code_references
        ]
        assert files[0].endswith(f"{name}.sql") and all(Path(file).is_file() for file in files)


def parents(name, graph=GRAPH):
    return {key.path[-1] for key in graph.get(Embedding().key(name)).parent_keys}


def ancestors(name):
    return {key.to_user_string() for key in GRAPH.get_ancestor_asset_keys(dg.AssetKey(name))}


def test_every_table_read_is_upstream_and_no_edge_is_implied_by_others():
    public = {name for name, table in builtin_catalog().items() if not table.is_internal}
    assert {"samples", "losses"} <= ancestors("tail_samples")
    assert {"tail_samples", "block_maxima", "exceedances"} <= ancestors("fits")
    assert "losses" in ancestors("var_es_history")  # by way of an internal table
    assert ancestors("warehouse") == public
    for name in public:
        assert public.intersection(builtin_catalog()[name].reads) <= ancestors(name)
        assert all(parents(name).isdisjoint(ancestors(parent)) for parent in parents(name))
    assert sum(len(parents(name)) for name in (*public, "warehouse")) < 2.2 * len(public)


def test_the_groups_flow_from_inputs_to_publishing():
    earlier = {}
    for asset in GRAPH.asset_nodes:
        groups = {GRAPH.get(parent).group_name for parent in asset.parent_keys}
        earlier.setdefault(asset.group_name, set()).update(groups - {asset.group_name})
    order = list(TopologicalSorter(earlier).static_order())  # raises CycleError, with the circle
    assert [group for group in order if not earlier[group]] == ["inputs"]
    assert order[-1] == "publish"


def test_an_assets_generated_checks_are_one():
    written = {check.name for table in builtin_catalog().values() for check in table.checks}
    names = {key.name for key in GRAPH.asset_check_keys}
    assert written - names >= {"unique_key", "finite_figures", "explained_status"}
    of_fits = {key.name for key in GRAPH.asset_check_keys if key.asset_key.path == ["fits"]}
    assert "well_formed" in of_fits


def test_a_users_tables_are_assets_with_lineage(workspace):
    write_sql(workspace.home, config="from latest_risk", audit="from builds, config")
    definitions = warehouse_definitions(workspace.home)
    graph = definitions.resolve_asset_graph()
    assert parents("config", graph) == {"latest_risk"} and "config" in parents("warehouse", graph)
    assert "builds" in parents("audit", graph)
    assert execute(definitions.resolve_job_def("daily_build")).success
    assert len(query(workspace.home, "from audit where outcome = 'published'")) == 12
    assert {"config", "audit"}.isdisjoint(stale(workspace.home))


@pytest.mark.system
def test_a_run_says_what_it_recomputed_and_versions_its_data(workspace, no_report):
    def made():
        # Without `returns` and `losses`, no edge puts the history after the prices.
        return materialized(run(only=["prices", "series", "var_es_history", "positions"]))

    def version(each):
        return each.tags["dagster/data_version"]

    first, second = made(), made()
    prepare(workspace.home, simulated_prices(("AAA",), days=301))
    third = made()
    counts = [
        each["var_es_history"].metadata["series recomputed"] for each in (first, second, third)
    ]
    assert [count.value for count in counts] == [2, 0, 1]
    for name in ("prices", "var_es_history"):
        assert version(first[name]) == version(second[name]) != version(third[name])
    newest = (
        "from var_es_history join series using (symbol) where date is null and as_of = last_date"
    )
    assert len(query(workspace.home, newest)) == 2 * 2 * 3


def test_a_run_reports_true_row_counts_and_records_itself(workspace):
    result = defs.resolve_job_def("full_build").execute_in_process()
    assert result.success
    for event in result.get_asset_materialization_events():
        name = event.asset_key.to_user_string()
        if name in builtin_catalog():
            count = event.materialization.metadata["dagster/row_count"].value
            assert query(workspace.home, f"select count(*) as n from {name}") == [{"n": count}]
    (record,) = query(workspace.home, "from builds")
    assert (record["outcome"], record["run_id"]) == ("published", result.run_id)
    assert json.loads(record["settings"])["fits"]["models"] == ["gpd", "historical"]
    assert json.loads(record["inputs"])["prices"] == 600
    assert stale(workspace.home) == set()


@pytest.mark.system
def test_one_asset_is_published_and_what_reads_it_is_marked_stale(built, request):
    prepare(built.home, simulated_prices(("NEW",), days=300), name="new.csv")
    assert run(only=["prices"]).success
    assert len(query(built.home, "select distinct symbol from prices")) == 3
    assert {"series", "returns", "fits", "latest_risk"} <= stale(built.home)
    assert "prices" not in stale(built.home)
    assert is_report_current(built)

    request.getfixturevalue("no_report")
    assert run(only=["series"]).success and run(only=["var_es_history"]).success
    assert query(built.home, "from var_es_history where symbol = 'NEW'")

    assert run("daily_build").success
    assert query(built.home, "from latest_risk where symbol = 'NEW'")
    assert "fits" in stale(built.home)
    assert not {"var_es_history", "backtests", "latest_risk"} & stale(built.home)


@pytest.mark.parametrize("view", ["qq_points", "densities"])
@pytest.mark.system
def test_asking_for_a_curve_alone_makes_the_fits_behind_it(built, view):
    with open_build(built, Request(full=True), Progress()) as running:
        run_step(running, running.pipeline.maker[view])
        assert running.outcomes["fits"].series_computed == 2
        assert "samples" not in running.outcomes


@pytest.mark.parametrize(
    ("method", "broken", "check"),
    [
        ("tail_mean", lambda self, confidence: -1.0 + 0 * self.quantile(confidence), "coherent"),
        ("quantile", lambda self, confidence: 0 * self.scale - confidence, "coherent"),
        ("standard_errors", lambda self: {"xi": float("nan")}, "well_formed"),
    ],
)
@pytest.mark.system
def test_a_failed_check_blocks_publishing(built, monkeypatch, method, broken, check):
    before = built.published.read_bytes()
    prepare(built.home, settings=LIGHT + "confidences = [0.96, 0.98]")
    monkeypatch.setattr(Gpd, method, broken)
    result = run(only=["fits", "fit_parameters", "risk_estimates", "warehouse"])
    failed = [each.check_name for each in result.get_asset_check_evaluations() if not each.passed]
    assert not result.success and failed == [check] and materialized(result) == {}
    assert built.published.read_bytes() == before

    monkeypatch.undo()
    build(built.home)
    builds = query(built.home, "from builds order by build_id")
    assert [row["outcome"] for row in builds] == ["published", "failed", "published"]
    assert check.replace("well_formed", "finite_figures") in builds[1]["message"]


@pytest.mark.system
def test_errors_warnings_and_news_differ_and_any_run_reports_the_alerts(built):
    prepare(built.home, simulated_prices(("NEW",), days=300), name="new.csv")
    (built.inbox / "*junk*.csv").write_text("no prices here")
    result, log = execute_with_log(defs.resolve_job_def("full_build"), "prices", "price_files")
    levels = {message.split()[0]: level for level, message in log}
    assert (levels["Loaded"], levels["latest_risk"], levels["Not"]) == ("INFO", "WARNING", "ERROR")
    (failed,) = (each for each in result.get_asset_check_evaluations() if not each.passed)
    assert (failed.check_name, failed.severity) == ("all_loaded", dg.AssetCheckSeverity.ERROR)

    made = materialized(result)
    assert result.success and {"alerts", "builds", "warehouse", "report"} < made.keys()
    assert "fits" not in made
    shown = {name: entry.value for name, entry in made["alerts"].metadata.items()}
    assert shown["errors"] + shown["warnings"] == len(query(built.home, "from alerts"))
    assert shown["most urgent"].startswith(r"- **Error:** Not loaded\: \*junk\*\.csv")


@pytest.mark.system
def test_the_resource_asks_for_a_full_build(built, no_report):
    def recomputed(**config):
        options = {"run_config": {"resources": {"build": {"config": config}}}}
        result = execute(defs.resolve_job_def("full_build"), "fits", **options)
        return materialized(result)["fits"].metadata["series recomputed"].value

    assert (recomputed(), recomputed(full=True)) == (0, 2)


@pytest.mark.system
def test_nothing_new_leaves_the_published_file_alone(workspace, no_report):
    request = Request()
    assert materialize(workspace, request, Progress())
    published = workspace.published.stat()
    assert not materialize(workspace, request, Progress())
    assert not materialize(workspace, replace(request, daily=True), Progress())
    assert workspace.published.stat().st_ino == published.st_ino

    workspace.published.unlink()
    assert materialize(workspace, replace(request, daily=True), Progress())
    assert query(workspace.home, "select count(*) as n from builds") == [{"n": 2}]


def test_an_empty_workspace_says_where_prices_go(tmp_path):
    with pytest.raises(TailhouseError, match="inbox"):
        materialize(prepare(tmp_path), Request(), Progress())


def test_the_schedule_runs_the_daily_job_on_weekdays():
    weekday_schedule = defs.resolve_schedule_def("weekday_schedule")
    assert weekday_schedule.cron_schedule.endswith("1-5")
    assert weekday_schedule.job_name == "daily_build"
