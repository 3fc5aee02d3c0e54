"""Damaged, old and too-new workspaces."""

import os

import pytest

from small_workspaces import scribble, scribble_on_table
from support import build, contents, differing_tables, prepare, query, simulated_prices
from tailhouse.assets.engine import materialize
from tailhouse.assets.pipeline import builtin_pipeline, open_build
from tailhouse.warehouse import TailhouseError
from tailhouse.warehouse.building.publication import publish_sealed, seal_tables
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.building.step_runner import run_step
from tailhouse.warehouse.storage import migrations
from tailhouse.warehouse.storage.integrity import DamagedDatabaseError, checksums_match, is_sound
from tailhouse.warehouse.workspace import Workspace

pytestmark = pytest.mark.system


@pytest.fixture
def workspace(light_copy):
    return Workspace.locate(light_copy)


DAMAGE = {
    "deleted": lambda path: path.unlink(),
    "emptied": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "header": lambda path: scribble(path),
    "one_block": lambda path: scribble_on_table(path, "internal.forecasts"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_build_database_is_restored(workspace, light_home, damage):
    said = query(light_home, "from published_forecasts order by all")
    DAMAGE[damage](workspace.build_database)
    try:
        build(workspace.home)
    except DamagedDatabaseError:  # found only midway; the command line then tries again
        build(workspace.home)
    assert differing_tables(contents(workspace.home), contents(light_home)) == []
    assert query(workspace.home, "from published_forecasts order by all") == said
    assert is_sound(workspace.published)


def test_files_loaded_since_the_last_publication_come_back(workspace, tmp_path, no_report):
    path = tmp_path / "late.csv"
    simulated_prices(("LATE",), days=40).to_csv(path, index=False)
    with open_build(workspace, Request(paths=[path]), Progress()) as unpublished:
        run_step(unpublished, next(step for step in builtin_pipeline() if "prices" in step.tables))
    path.unlink()
    scribble_on_table(workspace.build_database, "internal.forecasts")
    assert materialize(workspace, Request(daily=True), Progress())
    assert query(workspace.home, "select n from series where symbol = 'LATE'") == [{"n": 40}]


def test_with_both_databases_damaged_the_originals_suffice(workspace, light_home):
    said = query(light_home, "from published_forecasts order by all")
    (workspace.inbox / "prices.csv").unlink()
    for path in (workspace.build_database, workspace.published):
        scribble(path)
    build(workspace.home)
    assert differing_tables(contents(workspace.home), contents(light_home)) == []
    assert query(workspace.home, "from published_forecasts order by all") == said
    assert len(list(workspace.backups.glob("damaged-*"))) == 2


def test_the_quick_checksum_agrees_with_duckdb(workspace):
    assert checksums_match(workspace.published)
    scribble_on_table(workspace.published, "prices")
    assert not checksums_match(workspace.published) and not is_sound(workspace.published)


@pytest.mark.parametrize("damage", ["last_block", "one_block"])
def test_damage_after_the_last_checkpoint_is_not_published(workspace, damage):
    before = workspace.published.read_bytes()
    with pytest.raises(DamagedDatabaseError), open_build(workspace, Request(), Progress()) as late:
        blocks, path = seal_tables(late), workspace.build_database
        if damage == "last_block":  # every block that is left keeps its checksum
            os.truncate(path, path.stat().st_size - 2**18)
        else:
            DAMAGE[damage](path)
        publish_sealed(late, blocks, lambda: None)
    assert workspace.published.read_bytes() == before


def test_migrations_run_in_order_after_a_backup(workspace, monkeypatch):
    old = migrations.format_version()
    steps = [
        lambda connection: connection.execute("update builds set message = 'one'"),
        lambda connection: connection.execute("update builds set message = message || ' two'"),
    ]
    monkeypatch.setattr(migrations, "MIGRATIONS", [*migrations.MIGRATIONS, *steps])
    build(workspace.home)
    assert query(workspace.home, "select message from builds where build_id = 1") == [
        {"message": "one two"}
    ]
    assert migrations.stored_format(workspace.published) == old + 2
    assert migrations.stored_format(workspace.backups / f"format-{old}.duckdb") == old


def test_a_failed_migration_changes_nothing(workspace, monkeypatch):
    def failing(connection):
        connection.execute("delete from prices")
        raise TailhouseError("no good")

    monkeypatch.setattr(migrations, "MIGRATIONS", [*migrations.MIGRATIONS, failing])
    with pytest.raises(TailhouseError, match="no good"):
        build(workspace.home)
    monkeypatch.undo()
    assert build(workspace.home) == []


@pytest.mark.parametrize("has_published", [True, False])
def test_a_newer_format_is_refused_untouched(workspace, monkeypatch, has_published):
    with monkeypatch.context() as newer:
        newer.setattr(migrations, "MIGRATIONS", [*migrations.MIGRATIONS, lambda connection: None])
        build(workspace.home)
    if not has_published:
        workspace.published.unlink()
    prepare(workspace.home, settings="a_newer_setting = 1")

    def snapshot():
        files = [path for path in workspace.home.rglob("*") if path.is_file()]
        return {path: path.read_bytes() for path in files if path != workspace.lock_file}

    before = snapshot()
    with pytest.raises(TailhouseError, match="Upgrade Tailhouse"):
        materialize(workspace, Request(), Progress())
    assert snapshot() == before
