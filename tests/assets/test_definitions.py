"""The pipeline as Dagster sees and runs it."""

import json
from dataclasses import replace

import dagster as dg
import pytest

from support import LIGHT, build, prepare, query, simulated_prices
from tailhouse.analytics.models.gpd import Gpd
from tailhouse.assets.definitions import defs
from tailhouse.assets.jobs import weekday_schedule
from tailhouse.assets.materialize import materialize
from tailhouse.report.files import is_report_current
from tailhouse.warehouse import TailhouseError
from tailhouse.warehouse.building.build import Progress, Request
from tailhouse.warehouse.catalog.tables import catalog

GRAPH = defs.resolve_asset_graph()


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    monkeypatch.setenv("TAILHOUSE_HOME", str(tmp_path))
    return prepare(tmp_path, simulated_prices(days=300), LIGHT)


def run(job="full_build", only=None):
    selection = only and [dg.AssetKey(name) for name in only]
    job = defs.resolve_job_def(job)
    return job.execute_in_process(asset_selection=selection, raise_on_error=False)


def stale(home):
    return {row["table_name"] for row in query(home, "from table_status where is_stale")}


def test_every_table_is_a_described_asset_in_its_layer():
    for name, table in catalog().items():
        asset = GRAPH.get(dg.AssetKey(name))
        assert (asset.group_name, asset.description) == (table.layer, table.description)
        columns = asset.metadata["dagster/column_schema"].columns
        assert [column.name for column in columns] == [column.name for column in table.columns]
        assert asset.code_version


def test_dependencies_are_the_tables_that_are_read():
    def parents(name):
        return {key.to_user_string() for key in GRAPH.get(dg.AssetKey(name)).parent_keys}

    assert parents("tail_samples") == {"samples", "losses"}
    assert {"tail_samples", "block_maxima", "exceedances"} <= parents("fits")
    assert parents("warehouse") == set(catalog())


def test_a_run_reports_true_row_counts_and_records_itself(workspace):
    result = run()
    assert result.success
    for event in result.get_asset_materialization_events():
        name = event.asset_key.to_user_string()
        if name in catalog():
            count = event.materialization.metadata["dagster/row_count"].value
            assert query(workspace.home, f"select count(*) as n from {name}") == [{"n": count}]
    (record,) = query(workspace.home, "from builds")
    assert (record["outcome"], record["run_id"]) == ("published", result.run_id)
    assert json.loads(record["settings"])["fits"]["models"] == ["gpd", "historical"]
    assert json.loads(record["inputs"])["prices"] == 600
    assert stale(workspace.home) == set()


def test_one_asset_is_published_and_what_reads_it_is_marked_stale(workspace):
    build(workspace.home)
    prepare(workspace.home, simulated_prices(("NEW",), days=300), name="new.csv")
    assert run(only=["prices"]).success
    assert len(query(workspace.home, "select distinct symbol from prices")) == 3
    assert {"series", "returns", "fits", "latest_risk"} <= stale(workspace.home)
    assert "prices" not in stale(workspace.home)
    assert is_report_current(workspace)

    assert run(only=["series"]).success and run(only=["var_es_history"]).success
    assert query(workspace.home, "from var_es_history where symbol = 'NEW'")

    assert run("daily_build").success
    assert query(workspace.home, "from latest_risk where symbol = 'NEW'")
    assert "fits" in stale(workspace.home)
    assert not {"var_es_history", "backtests", "latest_risk"} & stale(workspace.home)


@pytest.mark.parametrize(
    ("method", "broken", "check"),
    [
        ("tail_mean", lambda self, confidence: -1.0 + 0 * self.quantile(confidence), "coherent"),
        ("quantile", lambda self, confidence: 0 * self.scale - confidence, "coherent"),
        ("standard_errors", lambda self: {"xi": float("nan")}, "finite_figures"),
    ],
)
def test_a_failed_check_blocks_publishing(workspace, monkeypatch, method, broken, check):
    build(workspace.home)
    before = workspace.published.read_bytes()
    prepare(workspace.home, settings=LIGHT + "confidences = [0.96, 0.98]")
    monkeypatch.setattr(Gpd, method, broken)
    result = run(only=["fits", "fit_parameters", "risk_estimates", "warehouse"])
    failed = [each.check_name for each in result.get_asset_check_evaluations() if not each.passed]
    assert not result.success and failed == [check]
    assert workspace.published.read_bytes() == before

    monkeypatch.undo()
    build(workspace.home)
    builds = query(workspace.home, "from builds order by build_id")
    assert [row["outcome"] for row in builds] == ["published", "failed", "published"]
    assert check in builds[1]["message"]


def test_nothing_new_leaves_the_published_file_alone(workspace):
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
    assert weekday_schedule.cron_schedule.endswith("1-5")
    assert weekday_schedule.job_name == "daily_build"
