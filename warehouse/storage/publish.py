"""Replacing the published warehouse, all at once or not at all."""

import stat
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ..errors import TailhouseError
from ..files import copy_to_disk, log_of, sync_folder
from ..workspace import Workspace
from .integrity import DamagedDatabaseError, is_sound

_READ_ONLY = stat.S_IRUSR | stat.S_IRGRP | stat.S_IROTH
_RENAME_ATTEMPTS = 10


def publish(workspace: Workspace) -> None:
    """Copy the build database, which must be checkpointed and closed, over the published file."""
    draft = workspace.private / "publishing.duckdb"
    _remove(draft)
    try:
        with ThreadPoolExecutor(1) as beside:
            # Damage in a block that this build never read must not replace the one good copy.
            sound = beside.submit(is_sound, workspace.build_database)
            copy_to_disk(workspace.build_database, draft)
        if not sound.result():
            raise DamagedDatabaseError(workspace.build_database)
        draft.chmod(_READ_ONLY)
        # A log left by a client that wrote to the old file would be replayed into the new one.
        _remove(log_of(workspace.published))
        _rename(draft, workspace.published)
    finally:
        _remove(draft)
    sync_folder(workspace.home)


def _rename(draft: Path, target: Path) -> None:
    # Windows refuses to replace a file that is read-only, or that a reader has open.
    for _ in range(_RENAME_ATTEMPTS):
        try:
            draft.replace(target)
            return
        except PermissionError:
            _make_writable(target)
            time.sleep(0.3)
    if target.exists():
        target.chmod(_READ_ONLY)
    raise TailhouseError(f"Cannot replace {target}. Close the programs that have it open.")


def _remove(path: Path) -> None:
    _make_writable(path)
    path.unlink(missing_ok=True)


def _make_writable(path: Path) -> None:
    if path.exists():
        path.chmod(_READ_ONLY | stat.S_IWUSR)
