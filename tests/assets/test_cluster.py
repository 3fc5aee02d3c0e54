"""Builds through other processes: this machine's own, and a Dask scheduler's on 127.0.0.1."""

import os
import signal
import subprocess
import sys

import psutil
import pytest
from distributed import Client, LocalCluster

from support import (
    LIGHT,
    build,
    contents,
    differing_tables,
    free_port,
    prepare,
    simulated_prices,
    wait_until,
)
from tailhouse.assets.engine import materialize
from tailhouse.warehouse import TailhouseError
from tailhouse.warehouse.building import series_jobs, workers
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.building.workers import (
    map_in_order,
    open_workers,
    process_pool_if_worthwhile,
)

pytestmark = pytest.mark.system

SYMBOLS = [f"S{i:02}" for i in range(12)]
PRICES = simulated_prices(SYMBOLS, days=300)
SETTINGS = 'fits.models = ["student_t", "gpd"]\nhistory.models = ["ensemble", "gpd"]\n'
KILLED = """
import os, time
from tailhouse.warehouse.building import workers
workers.core_count = lambda: 2
with (
    workers.open_workers(None) as threads,
    workers.process_pool_if_worthwhile(threads, 100) as processes,
):
    print(processes.submit(lambda _: os.getpid(), None).result(), flush=True)
    time.sleep(100)
"""


@pytest.fixture(scope="module")
def cluster():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as running:
        yield running


@pytest.fixture(scope="module")
def local_tables(tmp_path_factory):
    home = tmp_path_factory.mktemp("local")
    build(home, PRICES, SETTINGS)
    return contents(home)


def test_the_tables_equal_a_local_builds(cluster, local_tables, tmp_path):
    build(tmp_path, PRICES, f'scheduler = "{cluster.scheduler_address}"\n{SETTINGS}')
    assert differing_tables(contents(tmp_path), local_tables) == []
    with Client(cluster) as client:
        tasks_run = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(tasks_run) == 2 and min(tasks_run.values()) > 0


def test_they_do_so_when_a_worker_is_killed_midway(cluster, local_tables, tmp_path, no_report):
    victim = cluster.workers[0].pid

    class Killing(Progress):
        has_killed = False

        def step(self, name, done=0, total=0):
            if name == "internal.forecasts" and done == 2:
                os.kill(victim, signal.SIGKILL)
                self.has_killed = True

    progress = Killing()
    request = Request(scheduler=cluster.scheduler_address)
    materialize(prepare(tmp_path, PRICES, SETTINGS), request, progress)
    assert progress.has_killed
    assert differing_tables(contents(tmp_path), local_tables) == []


def test_a_worker_of_another_version_is_refused(cluster, monkeypatch, tmp_path):
    monkeypatch.setattr(series_jobs, "code_hash", lambda code: "another")
    with pytest.raises(TailhouseError, match="another version"):
        build(tmp_path, PRICES, LIGHT, scheduler=cluster.scheduler_address)


def test_an_unreachable_scheduler_is_named(tmp_path):
    workspace, address = prepare(tmp_path, PRICES, LIGHT), f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(TailhouseError, match=f"Cannot reach a Dask scheduler at {address}"):
        materialize(workspace, Request(scheduler=address), Progress())
    assert not workspace.published.exists()


@pytest.fixture
def two_processes(monkeypatch):
    monkeypatch.setattr(workers, "core_count", lambda: 2)
    monkeypatch.setattr(workers, "TASKS_PER_PROCESS", 6)


def test_many_series_are_fitted_in_processes_to_the_same_bits(
    two_processes, local_tables, tmp_path, no_report
):
    before, seen = set(psutil.Process().children()), set()

    class Watching(Progress):
        def step(self, name, done=0, total=0):
            if name == "fits":
                children = set(psutil.Process().children()) - before
                seen.update(each for each in children if "--process-name" in each.cmdline())

    materialize(prepare(tmp_path, PRICES, SETTINGS), Request(), Watching())
    assert differing_tables(contents(tmp_path), local_tables) == []
    assert len(seen) == 2 and not any(each.is_running() for each in seen)


def test_a_process_that_dies_gets_a_plain_message(two_processes):
    with (
        pytest.raises(TailhouseError, match="A worker process died"),
        open_workers(None) as threads,
        process_pool_if_worthwhile(threads, 12) as processes,
    ):
        list(map_in_order(processes, os._exit, [1]))


def test_processes_that_are_still_starting_leave_ctrl_c_to_the_build(two_processes):
    before = set(psutil.Process().children())
    with open_workers(None) as threads, process_pool_if_worthwhile(threads, 12) as processes:
        answer = processes.submit(abs, -1)
        while not answer.done():
            for child in set(psutil.Process().children()) - before:
                if "--process-name" in child.cmdline():
                    child.send_signal(signal.SIGINT)
        assert processes.result(answer) == 1


def test_the_processes_end_with_a_killed_build():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", KILLED], **pipes) as killed:
        orphan = int(killed.stdout.readline())
        killed.kill()
    wait_until(lambda: not psutil.pid_exists(orphan) or psutil.Process(orphan).status() == "zombie")


def test_work_in_flight_is_bounded():
    drawn = []
    with open_workers(None) as threads:
        tasks = (drawn.append(task) or task for task in range(1000))
        for taken, result in enumerate(map_in_order(threads, str, tasks)):
            assert result == str(taken) and len(drawn) - taken <= 3 * threads.count
