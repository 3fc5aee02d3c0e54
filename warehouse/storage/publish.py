"""Replacing the published warehouse, all at once or not at all."""

import os
import stat
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from ..errors import TailhouseError
from ..files import copy_to_disk, log_of, sync_folder
from ..workspace import Workspace
from .integrity import DamagedDatabaseError, is_sound
from .record_copy import write_record_copy

_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_RENAME_ATTEMPTS = 10


def publish(workspace: Workspace, blocks: int, once_replaced: Callable[[], None]) -> None:
    """Copy the build database, which must be checkpointed and closed, over the published file."""
    draft = workspace.private / "publishing.duckdb"
    _remove(draft)
    try:
        with ThreadPoolExecutor(1) as beside:
            # Damage in a block that this build never read must not replace the one good copy.
            sound = beside.submit(is_sound, workspace.build_database, blocks)
            copy_to_disk(workspace.build_database, draft)
        if not sound.result():
            raise DamagedDatabaseError(workspace.build_database)
        _make_read_only(draft)
        # A log left by a client that wrote to the old file would be replayed into the new one.
        _remove(log_of(workspace.published))
        with _freed_in_the_background(workspace.published):
            _rename(draft, workspace.published)
            once_replaced()
    finally:
        _remove(draft)
    sync_folder(workspace.home)
    with suppress(OSError, duckdb.Error):  # the build is published; the next one makes up for it
        # The published copy bypassed the page cache, so it would be read from the disk.
        write_record_copy(workspace, workspace.build_database)


@contextmanager
def _freed_in_the_background(path: Path) -> Iterator[None]:
    """Whoever lets go of a replaced file last waits for the disk to free its gigabytes."""
    held = None
    if os.name == "posix":  # Windows would refuse to replace it
        with suppress(OSError):
            held = path.open("rb")
    try:
        yield
    finally:
        if held:
            threading.Thread(target=held.close).start()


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
        _make_read_only(target)
    raise TailhouseError(f"Cannot replace {target}. Close the programs that have it open.")


def _remove(path: Path) -> None:
    _make_writable(path)
    path.unlink(missing_ok=True)


def _make_writable(path: Path) -> None:
    if path.exists():
        path.chmod(path.stat().st_mode | stat.S_IWUSR)


def _make_read_only(path: Path) -> None:
    """Who may read it stays as the umask left it."""
    path.chmod(path.stat().st_mode & ~_WRITE_BITS)
