"""The folder in which `tailhouse ui` has Dagster keep its runs."""

import dagster as dg
import pytest

from support import prepare
from tailhouse.cli.dagster_home import set_aside_damaged_runs, usable_dagster_home
from tailhouse.warehouse import TailhouseError


@dg.asset
def table():
    pass


def run(workspace):
    """Keep one run there. Returns how many it then holds."""
    with (
        usable_dagster_home(workspace) as home,
        dg.DagsterInstance.local_temp(str(home)) as instance,
    ):
        dg.materialize([table], instance=instance)
        return len(instance.get_run_records())


@pytest.mark.parametrize(("file", "start"), [("runs.db", 0), ("runs/index.db", 8192)])
def test_a_damaged_history_is_set_aside(tmp_path, file, start):
    workspace, notices = prepare(tmp_path), []
    run(workspace)
    set_aside_damaged_runs(workspace, notices.append)
    assert notices == []
    path = workspace.dagster_home / "history" / file
    damaged = path.read_bytes()[:start].ljust(path.stat().st_size, b"\xff")
    path.write_bytes(damaged)
    set_aside_damaged_runs(workspace, notices.append)
    (notice,) = notices
    assert "was damaged" in notice
    assert [kept.read_bytes() for kept in workspace.backups.rglob(path.name)] == [damaged]
    assert run(workspace) == 1


def test_a_path_may_hold_a_url_escape_and_a_question_mark_is_refused(tmp_path):
    workspace = prepare(tmp_path / "my%20risk")
    assert (run(workspace), run(workspace)) == (1, 2)
    with pytest.raises(TailhouseError, match=r"a path that holds '\?'"):
        prepare(tmp_path / "why?" / "home")
    assert [path.name for path in tmp_path.iterdir()] == ["my%20risk"]
