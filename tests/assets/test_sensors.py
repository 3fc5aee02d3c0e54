"""The sensors, called directly. test_ui.py has them under a real daemon."""

import dagster as dg
import filelock
import pytest

from support import LIGHT, build, prepare, query, simulated_prices, write_sql
from tailhouse.assets import inbox_sensor, warehouse_definitions
from tailhouse.assets.engine import materialize
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.catalog.builtin import builtin_catalog

pytestmark = pytest.mark.system

Status = dg.DagsterRunStatus


@dg.job(name="full_build")
def stand_in():
    pass


@pytest.fixture
def instance():
    with dg.DagsterInstance.ephemeral() as instance:
        yield instance


@pytest.fixture
def tick(tmp_path, monkeypatch, instance):
    """Lets some seconds pass, then returns the run that the inbox sensor asks for, if any."""
    sensor = warehouse_definitions(tmp_path).resolve_sensor_def("inbox_sensor")
    context = dg.build_sensor_context(instance=instance)

    class Clock:
        now = 0.0

        def time(self):
            return self.now

    clock = Clock()
    monkeypatch.setattr(inbox_sensor, "time", clock)

    def after(seconds):
        clock.now += seconds
        answer = sensor(context)
        return answer if isinstance(answer, dg.RunRequest) else None

    return after


def asks(tick, *pauses):
    return [tick(seconds) is not None for seconds in pauses]


def test_it_waits_until_a_file_is_fully_written_and_then_runs_once(tmp_path, tick):
    path = prepare(tmp_path).inbox / "slow.csv"
    assert asks(tick, 30, 30) == [False, False]
    path.write_text("date,close\n")
    for day in range(1, 4):
        assert not tick(30)
        with path.open("a") as file:
            file.write(f"2020-01-0{day},10\n")
    assert asks(tick, 30, 10, 15, 30) == [False, False, True, False]


def test_it_ignores_downloads_in_progress_and_files_already_loaded(tmp_path, tick):
    build(tmp_path, simulated_prices(days=30), LIGHT, only=["prices"])
    (tmp_path / "inbox" / "next.csv.crdownload").write_text("date,clo")
    assert asks(tick, 30, 30) == [False, False]
    prepare(tmp_path, simulated_prices(days=31))
    assert asks(tick, 30, 30) == [False, True]


@pytest.mark.parametrize("deleted", ["junk.csv", "*.csv"])
def test_deleting_a_refused_file_starts_the_build_that_clears_its_alert(tmp_path, tick, deleted):
    refused = "from alerts where kind = 'refused_file'"
    (prepare(tmp_path).inbox / "junk.csv").write_text("no prices here")
    build(tmp_path, simulated_prices(days=30), LIGHT, only=["prices"])
    assert query(tmp_path, refused) and asks(tick, 30, 30) == [False, False]
    for path in (tmp_path / "inbox").glob(deleted):
        path.unlink()
    assert asks(tick, 30, 30) == [False, True]
    build(tmp_path, only=["prices"])
    assert query(tmp_path, refused) == []


def test_a_killed_run_is_repeated_twice_and_a_live_or_failed_one_never(tmp_path, tick, instance):
    workspace = prepare(tmp_path, simulated_prices(days=5))
    assert not tick(30)
    for _ in range(3):
        run = instance.create_run_for_job(stand_in, status=Status.STARTED, tags=tick(30).tags)
        lock = workspace.private / "running" / f"{run.run_id}.lock"
        with filelock.FileLock(lock):
            assert not tick(3600)
        lock.touch()  # as a killed process leaves it
    assert asks(tick, 30, 30) == [False, False]

    prepare(tmp_path, simulated_prices(days=6))
    assert not tick(30)
    tags = tick(30).tags | {"dagster/failure_reason": "STEP_FAILURE"}
    instance.create_run_for_job(stand_in, status=Status.FAILURE, tags=tags)
    assert not tick(3600)


def test_a_run_of_someone_elses_job_with_our_name_is_left_alone(tmp_path, tick, instance):
    prepare(tmp_path, simulated_prices(days=5))
    theirs = instance.create_run_for_job(stand_in, status=Status.STARTED)
    assert asks(tick, 30, 3600, 3600) == [False, True, True]  # the second never began
    assert instance.get_run_by_id(theirs.run_id).status is Status.STARTED


@pytest.fixture
def report_builds(light_copy, instance):
    """Ticks the build sensor as the daemon does, and returns the assets and checks reported."""
    context = dg.build_sensor_context(instance=instance)

    def report():
        sensor = warehouse_definitions(light_copy).resolve_sensor_def("build_sensor")
        events = sensor.evaluate_tick(context).asset_events
        for event in events:
            instance.report_runless_asset_event(event)
        made = [event for event in events if isinstance(event, dg.AssetMaterialization)]
        checks = [event for event in events if isinstance(event, dg.AssetCheckEvaluation)]
        return {each.asset_key.to_user_string(): each for each in made}, checks

    return report


def test_a_commands_build_is_reported_once_with_all_that_a_run_reports(light_copy, report_builds):
    workspace = prepare(light_copy)
    materialize(workspace, Request(), Progress())
    made, checks = report_builds()
    graph = warehouse_definitions(light_copy).resolve_asset_graph()
    assert {each.asset_key for each in made.values()} == graph.get_all_asset_keys()
    assert {each.asset_check_key for each in checks} == graph.asset_check_keys
    assert made["prices"].metadata["dagster/row_count"].value == 600
    assert "chart" in made["var_es_history"].metadata and "seconds" in made["fits"].metadata
    order = [each.asset_key for each in made.values()]  # or Dagster calls the earlier ones stale
    assert all(graph.get(key).parent_keys <= set(order[:i]) for i, key in enumerate(order))
    assert report_builds() == ({}, [])

    prepare(light_copy, simulated_prices(days=301))
    materialize(workspace, Request(daily=True), Progress())
    later, _ = report_builds()
    assert {"prices", "headline_risk", "report"} < later.keys() and "fits" not in later
    assert later["prices"].tags != made["prices"].tags


def test_a_check_that_has_not_run_is_not_reported_as_passed(light_copy, report_builds):
    write_sql(light_copy, **{"series.mine.check": "from series"})
    _, checks = report_builds()
    assert checks and "mine" not in {each.check_name for each in checks}


def test_a_run_under_way_reports_for_itself(light_copy, report_builds, instance):
    run = instance.create_run_for_job(stand_in, status=Status.STARTED)
    build(light_copy, only=["prices"], run_id=run.run_id)
    made, _ = report_builds()
    assert "fits" in made and not {"prices", "alerts"} & made.keys()
    instance.report_run_failed(run)  # killed before it could
    made, _ = report_builds()
    assert {"prices", "alerts"} < made.keys() < {*builtin_catalog(), "warehouse"} - {"fits"}
