"""A killed, interrupted or disk-starved build loses nothing and publishes nothing partial."""

import filecmp
import json
import shutil
import signal
import subprocess
import sys
import zlib
from pathlib import Path

import filelock
import numpy as np
import pytest

from support import (
    LIGHT,
    ROOT,
    TAILHOUSE,
    build,
    contents,
    differing_tables,
    prepare,
    query,
    simulated_prices,
    tailhouse,
)
from tailhouse.assets.engine import materialize
from tailhouse.assets.pipeline import open_build
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.building.step_runner import run_step
from tailhouse.warehouse.workspace import Workspace

pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits"),
]

PRICES = simulated_prices(days=320)
OLD_PRICES = PRICES[PRICES.date < PRICES.date.max()]


@pytest.fixture(scope="module")
def states(tmp_path_factory):
    """A published workspace with a new day in its inbox, and its tables before and after."""
    home = tmp_path_factory.mktemp("before")
    build(home, OLD_PRICES, LIGHT)
    prepare(home, PRICES)
    after = shutil.copytree(home, tmp_path_factory.mktemp("after") / "home")
    build(after)
    return home, contents(home), contents(after)


@pytest.fixture(scope="module")
def computed(states, tmp_path_factory):
    """The same workspace with every table computed, so that a build has only to publish."""
    home = shutil.copytree(states[0], tmp_path_factory.mktemp("computed") / "home")
    with open_build(Workspace(home), Request(), Progress()) as running:
        for step in running.pipeline:
            run_step(running, step)
    return home


@pytest.fixture
def home(states, tmp_path):
    return shutil.copytree(states[0], tmp_path / "home")


@pytest.fixture(scope="module")
def doomed_build():
    """Runs a build that is killed at chosen lines; see tests/doomed_build.py."""
    command = [sys.executable, ROOT / "tests" / "doomed_build.py"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as server:

        def run(home, files, lines):
            print(json.dumps([str(home), files, lines]), file=server.stdin, flush=True)
            return json.loads(server.stdout.readline())

        yield run


def state_of(home):
    """Each file's name, mode and checksum."""
    return frozenset(
        (path.relative_to(home), path.stat().st_mode, zlib.crc32(path.read_bytes()))
        for path in home.rglob("*")
        if path.is_file()
    )


def assert_whole_and_recovers(home, states):
    before, old, new = states
    is_untouched = filecmp.cmp(Workspace(home).published, Workspace(before).published, False)
    found = old if is_untouched else contents(home)
    was_published = differing_tables(found, new) == []
    assert was_published or differing_tables(found, old) == []
    build(home)
    assert differing_tables(contents(home), new) == []
    outcomes = query(home, "select outcome from builds where outcome = 'published'")
    assert len(outcomes) == 2 + was_published
    (said,) = query(home, "select count(*) as n, max(build_id) as last from published_forecasts")
    assert said["n"] == 2 * 2 * 3
    assert query(home, "from builds where build_id = ? and outcome = 'published'", said["last"])
    return was_published


@pytest.mark.parametrize(
    ("files", "kills", "is_computed"),
    [
        (["warehouse/loading/"], 4, False),
        (["building/step_runner.py", "building/store.py"], 8, False),
        (["building/build.py", "storage/record.py"], 4, True),
        (["storage/publish.py"], 8, True),
    ],
    ids=["loading", "computing", "recording", "publishing"],
)
def test_sigkill_at_seeded_points(
    states, computed, doomed_build, tmp_path, files, kills, is_computed
):
    start = computed if is_computed else states[0]
    lines = doomed_build(shutil.copytree(start, tmp_path / "count"), files, [])["lines"]
    # One point in each equal share of the lines that run, and the very last line.
    shares = np.linspace(1, lines, kills, dtype=int)
    points = [*np.random.default_rng(5).integers(shares[:-1], shares[1:]).tolist(), lines]
    killed = doomed_build(shutil.copytree(start, tmp_path / "home"), files, points)
    assert killed["signal"] == signal.SIGKILL and len(killed["homes"]) == kills
    # Neighbouring points often leave the very same files, from which one recovery is enough.
    homes = {state_of(home): home for home in map(Path, killed["homes"])}
    published = [assert_whole_and_recovers(home, states) for home in homes.values()]
    assert not published[0]
    assert published[-1] or "storage/publish.py" not in files


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "sigkill"])
def test_a_signal_to_the_real_command(home, states, sent, no_report):
    # With a line for every step, the signal can wait for one rather than for the clock.
    program = (
        "import runpy, tailhouse.cli.progress as progress; progress._FIRST_PAUSE = 0;"
        "runpy.run_module('tailhouse.cli', run_name='__main__')"
    )
    command = [sys.executable, "-c", program, "build", "--full", "--home", home]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        lines = iter(process.stderr.readline, "")
        assert any(line.startswith("Loaded") for line in lines)
        assert any(line.endswith("] returns\n") for line in lines)
        process.send_signal(sent)
        errors = process.stderr.read()
    assert process.returncode not in (0, 2) and "Traceback" not in errors
    assert differing_tables(contents(home), states[1]) == []
    assert materialize(Workspace(home), Request(), Progress())
    assert differing_tables(contents(home), states[2]) == []
    outcomes = [row["outcome"] for row in query(home, "from builds order by build_id")]
    assert outcomes == ["published", "interrupted", "published"]


@pytest.mark.parametrize("share", [0.0, 0.02, 0.9])
def test_a_full_disk(home, states, share):
    import resource

    limit = int(share * Workspace.locate(home).build_database.stat().st_size)
    result = tailhouse(
        "build",
        "--home",
        home,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert result.returncode == 1 and "Traceback" not in result.stderr
    assert "File too large" in result.stderr or "disk I/O error" in result.stderr
    assert not assert_whole_and_recovers(home, states)


def test_ctrl_c_within_an_asset_is_an_interruption(home):
    class Interrupting(Progress):
        def step(self, name, done=0, total=0):
            if name == "series":
                signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        materialize(Workspace(home), Request(), Interrupting())


def test_ctrl_c_while_duckdb_calls_python_is_an_interruption(home):
    def interrupted(number: int) -> int:
        raise KeyboardInterrupt

    with (
        pytest.raises(KeyboardInterrupt),
        open_build(Workspace(home), Request(), Progress()) as running,
    ):
        running.connection.create_function("interrupted", interrupted)
        running.connection.execute("select interrupted(1)").fetchall()


def test_sigterm_ends_a_build_as_ctrl_c_does(home):
    with (
        filelock.FileLock(Workspace.locate(home).lock_file),
        subprocess.Popen([*TAILHOUSE, "build", "--home", home], stderr=subprocess.PIPE) as process,
    ):
        assert b"Another build is running" in process.stderr.readline()
        process.terminate()
        assert process.stderr.read().startswith(b"Interrupted.")
    assert process.returncode == 130


def test_a_second_build_waits_and_says_so(home, states):
    command = [*TAILHOUSE, "build", "--daily", "--home", home]
    with filelock.FileLock(Workspace.locate(home).lock_file):
        process = subprocess.Popen(
            command, stderr=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        assert "Another build is running" in process.stderr.readline()
        assert differing_tables(contents(home), states[1]) == []
    process.communicate()
    assert process.returncode == 0
    assert "prices" not in differing_tables(contents(home), states[2])
