import re

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from dagster_runs import execute_with_log
from support import build
from tailhouse.assets import warehouse_definitions
from tailhouse.assets.engine import publish_with_report
from tailhouse.assets.pipeline import open_build
from tailhouse.cli.report import report as report_command
from tailhouse.report import document
from tailhouse.report.files import file_name, is_report_current, write_report, write_series_report
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.storage import publish
from tailhouse.warehouse.workspace import Workspace

pytestmark = pytest.mark.system


@pytest.fixture
def workspace(light_copy):
    return Workspace.locate(light_copy)


class Notices(Progress):
    def __init__(self):
        self.messages = []

    def notice(self, message):
        self.messages.append(message)


def materialize_report(workspace):
    """The report's materializations, and the run's warnings."""
    job = warehouse_definitions(workspace.home).resolve_job_def("full_build")
    result, log = execute_with_log(job, "report")
    assert result.success
    made = [event.materialization for event in result.get_asset_materialization_events()]
    warnings = [message for level, message in log if "report" in message and level != "INFO"]
    return [each for each in made if each.asset_key.path == ["report"]], warnings


@given(st.text(), st.text())
@example("brk.b", "BRK.B")
@example("aapl", "AAPL")
@example("../../x", "CON")
@example("X" * 300, "X" * 301)
def test_file_names_are_safe_and_distinct(first, second):
    assert re.fullmatch(r"series-[\w-]{1,60}\.html", file_name(first), re.ASCII)
    assert (file_name(first).lower() == file_name(second).lower()) == (first == second)


def test_the_command_prints_the_path_that_it_wrote(workspace, capsys):
    report_command(None, workspace.home)
    report_command("AAA", workspace.home)
    paths = [workspace.report, workspace.home / "reports" / "series-AAA.html"]
    assert capsys.readouterr().out.splitlines() == [str(path) for path in paths]
    assert ["series/BBB" in path.read_text(encoding="utf-8") for path in paths] == [True, False]


def test_a_mistake_gets_a_plain_message_and_costs_no_report(workspace, tmp_path):
    write_report(workspace)
    with pytest.raises(TailhouseError, match=r"no series 'aab'.*'AAA'"):
        write_series_report(workspace, "aab")
    with pytest.raises(TailhouseError, match="There is no warehouse"):
        write_report(Workspace.locate(tmp_path / "nowhere"))
    (workspace.home / "reports").write_text("in the way")
    with pytest.raises(TailhouseError, match=r"Cannot write .*series-AAA\.html"):
        write_series_report(workspace, "AAA")
    assert is_report_current(workspace)


def test_a_series_page_lasts_until_the_next_build(workspace):
    page = write_series_report(workspace, "AAA")
    own = page.with_name("series-notes.html")
    own.write_text("The user's own.")
    write_report(workspace)
    assert page.exists()
    build(workspace.home, only=["prices"])
    write_report(workspace)
    assert list(page.parent.iterdir()) == [own]


def test_a_page_overtaken_by_a_build_is_drawn_again(workspace, monkeypatch):
    render = document.render

    def overtaken(*arguments):
        monkeypatch.undo()
        build(workspace.home, only=["prices"])
        return render(*arguments)

    monkeypatch.setattr(document, "render", overtaken)
    write_report(workspace)
    assert is_report_current(workspace)


def test_the_asset_writes_the_report(workspace):
    (written,), warnings = materialize_report(workspace)
    assert written.metadata["path"].value == str(workspace.report)
    assert is_report_current(workspace)
    assert warnings == []


def test_a_failure_is_a_warning_and_leaves_no_older_report(workspace, monkeypatch):
    write_report(workspace)
    monkeypatch.setattr(document, "render", lambda *_: 1 / 0)
    written, (warning,) = materialize_report(workspace)
    assert written == []
    assert "ZeroDivisionError" in warning
    assert not workspace.report.exists()


def test_ctrl_c_just_after_publishing_leaves_no_older_report_and_the_build_published(
    workspace, monkeypatch
):
    def interrupt(workspace, source):
        raise KeyboardInterrupt

    write_report(workspace)
    with monkeypatch.context() as patches, pytest.raises(KeyboardInterrupt):
        patches.setattr(publish, "write_record_copy", interrupt)
        with open_build(workspace, Request(), Progress()) as running:
            publish_with_report(running)
    assert not workspace.report.exists()

    notices = Notices()
    with open_build(workspace, Request(), notices) as running:
        outcomes = running.connection.execute("select outcome from builds").fetchall()
    assert outcomes == [("published",)] * 2
    assert notices.messages == []
