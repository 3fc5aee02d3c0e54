import contextlib
import pkgutil

import dagster as dg
import pytest

from tailhouse.assets import run_log


@dg.asset(check_specs=[dg.AssetCheckSpec(name, asset="first") for name in ("one", "two")])
def first():
    yield dg.MaterializeResult()
    yield dg.AssetCheckResult(check_name="one", passed=True)
    yield dg.AssetCheckResult(check_name="two", passed=False)


@dg.asset(deps=[first])
def second():
    return dg.MaterializeResult()


def history_of_two_runs(folder, speeding):
    """What each run's checks judged, and what its second asset was made from."""
    folder.mkdir()
    (folder / "dagster.yaml").write_text("telemetry:\n  enabled: false\n")
    with speeding, dg.DagsterInstance.from_config(str(folder)) as instance:
        history = []
        for _ in range(2):
            result = dg.materialize([first, second], instance=instance)
            checks = result.get_asset_check_evaluations()
            (made,) = result.asset_materializations_for_node("second")
            history += [
                [(each.passed, each.target_materialization_data.storage_id) for each in checks],
                made.tags["dagster/input_event_pointer/first"],
                [entry.dagster_event_type for entry in instance.all_logs(result.run_id)],
            ]
        return history


def test_the_quick_history_is_dagsters_own(tmp_path):
    plain = history_of_two_runs(tmp_path / "plain", contextlib.nullcontext())
    assert history_of_two_runs(tmp_path / "quick", run_log.quick_run_log()) == plain
    assert plain[0] != plain[3] and plain[1] != plain[4]


@pytest.mark.parametrize("name", [*run_log._LAYOUT_QUESTIONS, "store_event", "get_asset_records"])
def test_this_dagster_has_the_names_that_are_replaced(name):
    path = f"{run_log._EVENT_LOG}.{name}"
    own = pkgutil.resolve_name(path)
    with run_log.quick_run_log():
        assert pkgutil.resolve_name(path) is not own
    assert pkgutil.resolve_name(path) is own
