"""Our definitions in a Dagster project that has assets, jobs and an executor of its own."""

import ast
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import dagster as dg
import pytest

from dagster_runs import execute, materialized
from support import LIGHT, ROOT, prepare, query, simulated_prices, tailhouse
from tailhouse.assets import warehouse_definitions
from tailhouse.assets.definitions import defs
from tailhouse.warehouse import TailhouseError, connect

pytestmark = pytest.mark.system

HEADLINE = "select as_of, value_at_risk from headline_risk where symbol = 'AAA'"


def test_their_assets_run_before_and_after_ours(light_copy, no_report):
    prices, read = simulated_prices(days=301), []

    @dg.asset
    def vendor_prices():
        prepare(light_copy, prices)

    @dg.asset(deps=[["risk", "headline_risk"]])
    def morning_mail():
        with connect(light_copy) as warehouse:
            read.extend(warehouse.sql(HEADLINE).to_arrow_table().to_pylist())

    ours = warehouse_definitions(light_copy, key_prefix="risk", upstream=["vendor_prices"])
    theirs = dg.Definitions([morning_mail, vendor_prices], jobs=[dg.define_asset_job("all")])
    assert execute(dg.Definitions.merge(ours, theirs).resolve_job_def("all")).success
    assert read == query(light_copy, HEADLINE)
    assert read[0]["as_of"] == prices.date.max().date()


def test_our_jobs_hold_only_our_assets_and_checks_and_we_set_nothing_for_the_project(tmp_path):
    @dg.asset(partitions_def=dg.DailyPartitionsDefinition("2024-01-01"))
    def prices():
        pass

    @dg.asset(partitions_def=dg.StaticPartitionsDefinition(["a", "b"]), deps=[["risk", "fits"]])
    def by_desk():
        pass

    @dg.asset_check(asset=["risk", "fits"])
    def their_check():
        return dg.AssetCheckResult(passed=True)

    theirs = dg.Definitions(
        [prices, by_desk],
        asset_checks=[their_check],
        jobs=[dg.define_asset_job("daily_build", [prices])],
        resources={"build": object()},
        executor=dg.multiprocess_executor.configured({"max_concurrent": 2}),
    )
    ours = warehouse_definitions(tmp_path / "home", key_prefix="risk")
    merged = dg.Definitions.merge(ours, theirs)
    dg.Definitions.validate_loadable(merged)
    for name in ("risk_full_build", "risk_daily_build"):
        assert [node.name for node in merged.resolve_job_def(name).nodes] == [
            "risk_tailhouse_build"
        ]
    assert (ours.executor, ours.loggers, list(ours.resources)) == (None, None, ["risk_build"])
    assert not (tmp_path / "home").exists(), "loading the definitions writes nothing"
    dg.Definitions.validate_loadable(dg.Definitions.merge(defs, dg.Definitions([by_desk])))


def test_two_workspaces_share_a_code_location(light_copy, tmp_path, no_report):
    other = shutil.copytree(light_copy, tmp_path / "other")
    both = dg.Definitions.merge(
        warehouse_definitions(light_copy, "risk"), warehouse_definitions(other, ["desk", "fx"])
    )
    dg.Definitions.validate_loadable(both)
    assert {each.name for each in (*both.sensors, *both.schedules)} >= {
        "risk_inbox_sensor",
        "desk_fx_inbox_sensor",
        "desk_fx_weekday_schedule",
    }
    result = execute(both.resolve_job_def("desk_fx_daily_build"))
    assert all(name.startswith("desk/fx/") for name in materialized(result))
    assert [len(query(home, "from builds")) for home in (light_copy, other)] == [1, 2]


def test_a_url_is_no_workspace(tmp_path):
    for url in ("s3://risk/prod", Path("gs://risk"), "abfss://a@b.net/c"):
        with pytest.raises(TailhouseError, match="not a URL"):
            warehouse_definitions(url)
    with chdir(tmp_path):
        result = tailhouse("demo", "--home", "s3://risk/prod")
    assert result.returncode == 1 and "not a URL (s3://)" in result.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_command_builds_without_importing_dagster(tmp_path):
    prepare(tmp_path, simulated_prices(("AAA",), days=300), LIGHT)
    command = [sys.executable, "-X", "importtime", "-m", "tailhouse.cli", "build", "--home"]
    result = subprocess.run([*command, tmp_path], capture_output=True, text=True, check=True)
    assert "tailhouse.assets.engine" in result.stderr and "| dagster" not in result.stderr
    assert query(tmp_path, "select run_id from builds") == [{"run_id": None}]
    assert (tmp_path / "report.html").exists()


def test_we_import_and_patch_nothing_private_of_dagster():
    from dagster._annotations import is_public

    used = set()
    for folder in ("assets", "cli", "warehouse", "report", "analytics"):
        for path in (ROOT / folder).rglob("*.py"):
            text = path.read_text(encoding="utf-8")
            assert not any(each in text for each in ("dagster._", "unittest.mock")), path
            for node in ast.walk(ast.parse(text)):
                assert not (isinstance(node, ast.ImportFrom) and node.module == "dagster"), path
                if isinstance(node, ast.Attribute):
                    owner = ast.unparse(node.value).rpartition(".")[2]
                    if owner in ("dg", "instance") and folder in ("assets", "cli"):
                        assert isinstance(node.ctx, ast.Load), path
                        used.add((owner, node.attr))
    assert ("instance", "report_runless_asset_event") in used
    for owner, name in used:
        assert not name.startswith("_")
        assert owner == "dg" or is_public(getattr(dg.DagsterInstance, name)), name
