"""Starts `tailhouse ui` and launches runs through the GraphQL calls that its buttons make."""

import json
import signal
import subprocess
import urllib.request
from contextlib import suppress

import dagster as dg
import psutil
import pytest

from support import (
    LIGHT,
    TAILHOUSE,
    free_port,
    prepare,
    query,
    simulated_prices,
    tailhouse,
    wait_until,
    write_sql,
)

pytestmark = pytest.mark.system

ASSETS = """{
  assetNodes {
    assetKey { path }
    repository { name location { name } }
    assetMaterializations(limit: 1) {
      runId
      metadataEntries { label ... on IntMetadataEntry { intValue } }
    }
  }
}"""
CHECKS = """{
  assetNodes {
    assetChecksOrError {
      ... on AssetChecks { checks { name executionForLatestMaterialization { status } } }
    }
  }
}"""
LAUNCH = """
mutation ($selector: JobOrPipelineSelector!) {
  launchPipelineExecution(executionParams: { selector: $selector, runConfigData: "{}" }) {
    __typename
    ... on LaunchRunSuccess { run { id } }
    ... on PythonError { message }
  }
}
"""
RE_EXECUTE = """
mutation ($id: String!, $strategy: ReexecutionStrategy!) {
  launchRunReexecution(reexecutionParams: { parentRunId: $id, strategy: $strategy }) {
    ... on LaunchRunSuccess { run { id } }
    ... on PythonError { message }
  }
}
"""
TERMINATE = "mutation ($id: String!) { terminateRun(runId: $id) { __typename } }"
RUNS = "{ runsOrError { ... on Runs { results { id } } } }"
LOG = """
query ($id: ID!) {
  logsForRun(runId: $id) { ... on EventConnection { events { ... on MessageEvent { message } } } }
}
"""
STATUS = "query ($id: ID!) { runOrError(runId: $id) { ... on Run { status } } }"
DAEMONS = "{ instance { daemonHealth { allDaemonStatuses { required healthy } } } }"


class Ui:
    def __init__(self, workspace, port, process):
        self.workspace, self.port, self.process = workspace, port, process

    def ask(self, text, **variables):
        body = json.dumps({"query": text, "variables": variables}).encode()
        url, headers = f"http://127.0.0.1:{self.port}/graphql", {"Content-Type": "application/json"}
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(urllib.request.Request(url, body, headers), timeout=60) as response:
            return json.load(response)["data"]

    def assets(self):
        assert self.process.poll() is None
        try:
            return self.ask(ASSETS)["assetNodes"]
        except OSError:
            return None

    def latest(self, label):
        """Each asset's last figure of this name."""
        return {
            asset["assetKey"]["path"][-1]: entry["intValue"]
            for asset in self.assets()
            for made in asset["assetMaterializations"]
            for entry in made["metadataEntries"]
            if entry["label"] == label
        }

    def materialize_all(self):
        assets = self.assets()
        selector = {
            "repositoryName": assets[0]["repository"]["name"],
            "repositoryLocationName": assets[0]["repository"]["location"]["name"],
            "pipelineName": "__ASSET_JOB",
            "assetSelection": [asset["assetKey"] for asset in assets],
        }
        return self.ask(LAUNCH, selector=selector)["launchPipelineExecution"]["run"]["id"]

    def re_execute(self, run_id, strategy):
        answer = self.ask(RE_EXECUTE, id=run_id, strategy=strategy)["launchRunReexecution"]
        assert "run" in answer, answer
        return answer["run"]["id"]

    def log(self, run_id):
        return [event["message"] for event in self.ask(LOG, id=run_id)["logsForRun"]["events"]]

    def end_of(self, run_id):
        def ended():
            status = self.ask(STATUS, id=run_id)["runOrError"]["status"]
            return status if status in ("SUCCESS", "FAILURE", "CANCELED") else None

        return wait_until(ended, seconds=300, pause=1)


def build_by_command(workspace, days):
    """Outside the inbox, whose sensor would start a run."""
    simulated_prices(days=days).to_csv(path := workspace.home / "prices.csv", index=False)
    assert tailhouse("build", path, "--home", workspace.home).returncode == 0


@pytest.fixture(scope="module")
def ui(tmp_path_factory):
    workspace, port = prepare(tmp_path_factory.mktemp("ui"), settings=LIGHT), free_port()
    build_by_command(workspace, days=298)
    command = [*TAILHOUSE, "ui", "--port", str(port), "--home", workspace.home]
    with (
        (workspace.home / "ui.log").open("w") as log,
        subprocess.Popen(command, stdout=log, stderr=log) as process,
    ):
        try:
            running = Ui(workspace, port, process)
            wait_until(running.assets, pause=0.5)
            yield running
        finally:
            process.send_signal(signal.SIGINT)


def test_it_opens_with_a_commands_build_materialized_and_learns_of_the_next(ui):
    assert list(ui.latest("build").values()) == [1] * len(ui.assets())
    checks = [
        check["executionForLatestMaterialization"]
        for asset in ui.ask(CHECKS)["assetNodes"]
        for check in asset["assetChecksOrError"]["checks"]
    ]
    assert len(checks) > 50 and all(checks)
    build_by_command(ui.workspace, days=299)
    wait_until(lambda: set(ui.latest("build").values()) == {2}, pause=1)
    assert ui.latest("dagster/row_count")["prices"] == 2 * 299
    assert ui.ask(RUNS)["runsOrError"]["results"] == []


def test_materialize_all_builds_and_publishes(ui):
    prepare(ui.workspace.home, settings=LIGHT + "position = 5")
    run_id = ui.materialize_all()
    assert ui.end_of(run_id) == "SUCCESS"
    assert {asset["assetMaterializations"][0]["runId"] for asset in ui.assets()} == {run_id}
    assert query(ui.workspace.home, "select distinct position from latest_risk") == [
        {"position": 5}
    ]
    risk = query(ui.workspace.home, "from latest_risk where value_at_risk > 0")
    assert {row["symbol"] for row in risk} == {"AAA", "BBB"}
    assert query(ui.workspace.home, "from builds where run_id = ?", run_id)
    with dg.DagsterInstance.from_config(str(ui.workspace.dagster_home)) as instance:
        assert instance.get_run_by_id(run_id) and not instance.telemetry_enabled


def test_terminate_stops_a_build_and_re_execute_makes_it(ui):
    home, before = ui.workspace.home, ui.workspace.published.read_bytes()
    prepare(home, settings=LIGHT + "position = 1e13")
    slow = "select count(*) as n from range(getvariable('position')::bigint) where hash(range) = 0"
    write_sql(home, slow=slow)
    wait_until(lambda: any(each["assetKey"]["path"] == ["slow"] for each in ui.assets()), pause=1)
    stopped = ui.materialize_all()
    wait_until(lambda: "Building slow." in ui.log(stopped), pause=0.5)
    assert ui.ask(TERMINATE, id=stopped)["terminateRun"]["__typename"] == "TerminateRunSuccess"
    assert ui.end_of(stopped) == "CANCELED"
    assert ui.workspace.published.read_bytes() == before

    prepare(home, settings=LIGHT + "position = 7")
    resumed = ui.re_execute(stopped, "FROM_FAILURE")
    assert ui.end_of(resumed) == "SUCCESS"
    again = ui.re_execute(resumed, "ALL_STEPS")
    assert ui.end_of(again) == "SUCCESS"
    builds = query(home, "select run_id, outcome from builds order by build_id")[-3:]
    assert [tuple(row.values()) for row in builds] == [
        (stopped, "interrupted"),
        (resumed, "published"),
        (again, "published"),
    ]


def test_the_graph_follows_the_workspaces_sql_and_no_debug_line_is_printed(ui):
    def names():
        return {asset["assetKey"]["path"][-1] for asset in ui.assets()}

    (ui.workspace.sql / "slow.sql").unlink(missing_ok=True)
    write_sql(ui.workspace.home, mine="from series")
    wait_until(lambda: "mine" in names() and "slow" not in names(), pause=1)
    assert "DEBUG" not in (ui.workspace.home / "ui.log").read_text()


def test_the_daemon_runs_and_nothing_listens_beyond_this_machine(ui):
    daemons = ui.ask(DAEMONS)["instance"]["daemonHealth"]["allDaemonStatuses"]
    assert any(daemon["healthy"] for daemon in daemons)
    sockets = []
    for child in psutil.Process(ui.process.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            sockets += child.net_connections()
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


def test_a_port_in_use_gets_a_plain_message(ui):
    result = tailhouse("ui", "--port", ui.port, "--home", ui.workspace.home)
    assert result.returncode == 1 and "--port" in result.stderr and "Traceback" not in result.stderr
