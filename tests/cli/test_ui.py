"""Starts `tailhouse ui` and launches runs through the GraphQL call that its button makes."""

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

ASSETS = """{ assetNodes { assetKey { path } repository { name location { name } } } }"""
LAUNCH = """
mutation ($selector: JobOrPipelineSelector!) {
  launchPipelineExecution(executionParams: { selector: $selector, runConfigData: "{}" }) {
    __typename
    ... on LaunchRunSuccess { run { id } }
    ... on PythonError { message }
  }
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

    def materialize_all(self):
        assets = self.assets()
        selector = {
            "repositoryName": assets[0]["repository"]["name"],
            "repositoryLocationName": assets[0]["repository"]["location"]["name"],
            "pipelineName": "__ASSET_JOB",
            "assetSelection": [asset["assetKey"] for asset in assets],
        }
        run_id = self.ask(LAUNCH, selector=selector)["launchPipelineExecution"]["run"]["id"]

        def ended():
            status = self.ask(STATUS, id=run_id)["runOrError"]["status"]
            return status if status in ("SUCCESS", "FAILURE", "CANCELED") else None

        return run_id, wait_until(ended, seconds=300, pause=1)


@pytest.fixture(scope="module")
def ui(tmp_path_factory):
    workspace, port = prepare(tmp_path_factory.mktemp("ui"), settings=LIGHT), free_port()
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


def test_materialize_all_builds_and_publishes(ui):
    prepare(ui.workspace.home, simulated_prices(days=300))
    run_id, status = ui.materialize_all()
    assert status == "SUCCESS"
    risk = query(ui.workspace.home, "from latest_risk where value_at_risk > 0")
    assert {row["symbol"] for row in risk} == {"AAA", "BBB"}
    assert query(ui.workspace.home, "from builds where run_id = ?", run_id)
    with dg.DagsterInstance.from_config(str(ui.workspace.dagster_home)) as instance:
        assert instance.get_run_by_id(run_id) and not instance.telemetry_enabled


def test_the_graph_follows_the_workspaces_sql_and_no_debug_line_is_printed(ui):
    def names():
        return {asset["assetKey"]["path"][-1] for asset in ui.assets()}

    write_sql(ui.workspace.home, mine="from series")
    wait_until(lambda: "mine" in names(), pause=1)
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
