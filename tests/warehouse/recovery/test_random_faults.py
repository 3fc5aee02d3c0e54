"""Damage, delete, lock or roll back some files, and build. TAILHOUSE_FAULT_ROUNDS runs more rounds.

What must survive is worked out from the faults alone: the latest stage that any file still shows.
"""

import os
import random
import shutil

import pytest

from small_workspaces import BLOCK, build, copy_of, files_of, holdings, locked, put, scribble
from tailhouse.warehouse import TailhouseError
from tailhouse.warehouse.storage.integrity import is_sound

pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(os.name != "posix", reason="locks files as POSIX does"),
]

ROUNDS = int(os.environ.get("TAILHOUSE_FAULT_ROUNDS", "24"))
LAST_PUBLISHED, REMOVAL = 3, 2  # stages


@pytest.fixture(scope="module")
def truth(stages):
    return [holdings(stage.build_database) for stage in stages]


def databases(workspace):
    return [workspace.published, workspace.build_database, workspace.record_copy]


def damage(draw, path):
    size, kind = path.stat().st_size, draw.random()
    path.chmod(0o644)
    if kind < 0.2:
        os.truncate(path, draw.choice([0, draw.randrange(size + 1)]))
    elif kind < 0.35:
        scribble(path, draw.randrange(min(size, 12288) + 1), draw.randbytes(16))
    else:
        for _ in range(draw.randint(1, 1 + size // BLOCK // 4)):
            scribble(path, draw.randrange(size + 1), draw.randbytes(16))


def inflict_faults(draw, workspace, stages):
    """Returns what was done, and the files to lock."""
    done, to_lock = [], []
    for _ in range(draw.randint(1, 6)):
        files = sorted(path for path in workspace.home.rglob("*") if path.is_file())
        kept = workspace.originals, workspace.kept_rows, workspace.private
        others = [path for path in files if path.parent in kept]
        folders = [workspace.private, workspace.originals, workspace.inbox]
        path = draw.choice(
            draw.choices([databases(workspace), others, folders], [6, 4, 1])[0] or folders
        )
        faults = ["delete", "roll back"] + ["damage", "damage", "lock"] * path.is_file()
        fault, name = draw.choice(faults), path.relative_to(workspace.home)
        if fault == "lock":
            to_lock.append(path)
        elif fault == "damage":
            damage(draw, path)
        else:
            earlier = draw.choice(stages[:-1]).home / name
            if path.is_dir() and (fault == "delete" or draw.random() < 0.5):
                shutil.rmtree(path)
            elif not path.is_dir():
                path.unlink(missing_ok=True)
            if fault == "roll back" and path != workspace.inbox:
                for source in [earlier, *earlier.rglob("*")]:
                    if source.is_file():
                        put(source, path / source.relative_to(earlier))
        done.append(f"{fault} {name}")
    return done, [path for path in to_lock if path.exists()]


def latest_stage(before, paths, workspace, stages):
    """The latest stage that first held one of these files as it is now, byte for byte."""

    def first_held(path):
        versions = [stage.home / path.relative_to(workspace.home) for stage in stages]
        same = [each.exists() and each.read_bytes() == before.get(path) for each in versions]
        return same.index(True) if any(same) else -1

    return max(map(first_held, paths), default=-1)


def assert_holds(found, truth, record_stage, load_stage):
    if record_stage >= 0:
        assert found.builds >= truth[record_stage].builds
        assert found.forecasts >= truth[record_stage].forecasts
    if load_stage >= 0:
        wanted = truth[load_stage]
        assert found.loads[: len(wanted.loads)] == wanted.loads
        is_removed = found.loads[:3] == truth[REMOVAL].loads
        kept = {
            key: price for key, price in wanted.prices.items() if key[0] != "GONE" or not is_removed
        }
        assert found.prices.items() >= kept.items()
        assert not (is_removed and ("GONE", 1) in found.prices)
    if load_stage == len(truth) - 1:
        assert found.prices == truth[-1].prices


def assert_nothing_deleted(before, workspace):
    """Each original and each file of the journal is still there, if perhaps set aside."""
    now = set(files_of(workspace).values())
    for path, content in before.items():
        if path.parent == workspace.originals and path != workspace.record_copy:
            assert content in now, path


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_a_build_finds_everything_or_refuses_and_changes_nothing(
    stages, truth, tmp_path, seed, record_property
):
    draw = random.Random(seed)
    workspace = copy_of(stages[draw.choice([LAST_PUBLISHED, -1])], tmp_path / "home")
    faults, to_lock = inflict_faults(draw, workspace, stages)
    print(faults)
    before = files_of(workspace)
    journal = [path for path in before if path.suffix == ".jsonl"]
    record_stage = latest_stage(before, databases(workspace), workspace, stages)
    load_stage = max(record_stage, latest_stage(before, journal, workspace, stages))

    def refusal():
        try:
            build(workspace)
        except TailhouseError as error:
            return str(error)

    with locked(*to_lock):
        message = refusal()
    outcome = "whole"
    if message and "Another program has" in message:
        assert to_lock
        assert files_of(workspace).items() >= before.items()
        outcome, message = "locked", refusal()
    if message and "no prices yet" in message:
        assert load_stage == -1
        outcome = "nothing left"
    elif message:
        assert len(faults) > 1 and "--accept-loss" in message
        after = files_of(workspace)
        assert {path: after[path] for path in before} == before
        assert {path.name for path in after.keys() - before.keys()} <= {"dagster.yaml"}
        outcome, load_stage = "refused", -1
        try:
            build(workspace, accepts_loss=True)
        except TailhouseError as error:
            assert "no prices yet" in str(error)
            outcome = "nothing left"
    if outcome != "nothing left":
        found = holdings(workspace.published)
        assert is_sound(workspace.published)
        assert_holds(found, truth, record_stage, load_stage)
        assert all(price == 100 + day for (_, day), price in found.prices.items())
        published = workspace.published.stat().st_ino
        assert "is now" not in build(workspace) and workspace.published.stat().st_ino == published
    assert_nothing_deleted(before, workspace)
    record_property("outcome", outcome)
    shutil.rmtree(workspace.home)
