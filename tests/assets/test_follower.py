"""The command's run, which a second process keeps, is the run that the UI would have made."""

import shutil

import dagster as dg
import pytest

from support import LIGHT, build, prepare, query, simulated_prices, write_sql
from tailhouse.assets import following
from tailhouse.assets.code_location import definitions_for
from tailhouse.assets.pipeline import open_build, workspace_pipeline
from tailhouse.cli.materialize import materialize
from tailhouse.warehouse import TailhouseError
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.building.step_runner import run_step

Event = dg.DagsterEventType
PRICES = simulated_prices(("AAA",), days=300)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    home = tmp_path_factory.mktemp("followed")
    build(home, PRICES[:-1], LIGHT)
    return home


@pytest.fixture
def workspace(built, tmp_path, follower):
    return prepare(shutil.copytree(built, tmp_path / "home"), PRICES)


def kept_run(workspace):
    with dg.DagsterInstance.from_config(str(workspace.dagster_home)) as instance:
        (run,) = instance.get_runs()
        entries = instance.all_logs(run.run_id)
    return run, [entry.dagster_event for entry in entries if entry.dagster_event]


def story(events):
    """Each asset's data version and metadata, and each check's outcome, in order."""
    told = []
    for event in events:
        if event.event_type is Event.ASSET_MATERIALIZATION:
            made = event.materialization
            metadata = {name: value for name, value in made.metadata.items() if name != "path"}
            told.append((made.asset_key, made.tags["dagster/data_version"], metadata))
        elif event.event_type is Event.ASSET_CHECK_EVALUATION:
            check = event.event_specific_data
            told.append((check.asset_check_key, check.passed, check.severity, check.metadata))
    return told


def test_it_holds_the_events_of_a_run_from_the_ui(workspace, tmp_path, monkeypatch):
    write_sql(workspace.home, config="from headline_risk", audit="select outcome from builds")
    with open_build(workspace, Request(), Progress()) as running:  # for one time of loading
        run_step(running, running.pipeline.maker["prices"])
    twin = prepare(shutil.copytree(workspace.home, tmp_path / "twin"))
    monkeypatch.setenv("TAILHOUSE_HOME", str(twin.home))
    job = definitions_for(workspace_pipeline(twin)).resolve_job_def("daily_build")
    expected = story(job.execute_in_process().all_events)

    assert materialize(workspace, Request(daily=True), Progress())
    run, events = kept_run(workspace)
    assert (run.job_name, run.status) == ("daily_build", dg.DagsterRunStatus.SUCCESS)
    assert query(workspace.home, "select run_id from builds where build_id = 2") == [
        {"run_id": run.run_id}
    ]
    assert story(events) == expected and len(expected) > 100


def test_a_failed_check_fails_its_step_with_the_cause(workspace):
    write_sql(workspace.home, **{"series.mine.check": "-- It is empty.\nfrom series"})
    with pytest.raises(TailhouseError, match="It is empty"):
        materialize(workspace, Request(daily=True), Progress())
    run, events = kept_run(workspace)
    assert run.status is dg.DagsterRunStatus.FAILURE
    first, *_ = (event for event in events if event.event_type is Event.STEP_FAILURE)
    assert first.step_key == "series" and "It is empty" in str(first.event_specific_data.error)
    key, passed, *_ = story(events)[-1]
    assert (key, passed) == (dg.AssetCheckKey(dg.AssetKey("series"), "mine"), False)


def test_a_follower_that_dies_costs_only_a_warning(workspace, monkeypatch, no_report):
    monkeypatch.setattr(following, "_PROGRAM", "raise SystemExit(7)")
    progress, notices = Progress(), []
    progress.notice = notices.append
    assert materialize(workspace, Request(daily=True), progress)
    assert "could not keep this run" in notices[-1] and "code 7" in notices[-1]
    assert query(workspace.home, "select count(*) as n from prices") == [{"n": 300}]
