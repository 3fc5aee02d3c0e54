"""Where a command that only reads the workspace may write its results."""

import os
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import TailhouseError
from ..workspace import Workspace


def require_outside(workspace: Workspace, path: Path) -> None:
    """Refuse a path in the workspace, by whatever link, or a folder that holds the workspace."""
    path = Path(os.path.expanduser(path))  # noqa: PTH111, which unlike pathlib's never raises
    folders = [workspace.home, *_own_folders(workspace)]
    if _is_within(path, folders) or _is_hard_link(path, workspace.home):
        raise TailhouseError(
            f"{path} belongs to the workspace, which a query may not change. Name a path outside "
            f"{workspace.home}."
        )
    if any(_is_within(folder, [path]) for folder in folders):
        raise TailhouseError(
            f"{path} holds the workspace, which a query may not change. Name a folder of its own."
        )


def require_exportable(workspace: Workspace, paths: Iterable[Path]) -> None:
    """An export may lie in the workspace, but not among its inputs or over one."""
    inputs = [workspace.home / text for text in _texts_in_settings(workspace)]
    for path in paths:
        if _is_within(path, _own_folders(workspace)):
            raise TailhouseError(
                f"Builds read {path.parent}, so an export cannot go there. Name another folder."
            )
        if any(_is_same(path, each) for each in inputs):
            raise TailhouseError(
                f"The export would replace {path}, which {workspace.settings_file} names. Name "
                "another folder."
            )


def _own_folders(workspace: Workspace) -> list[Path]:
    """Each may be a link to another disk."""
    return [workspace.inbox, workspace.sql, workspace.private, workspace.originals]


def _is_within(path: Path, folders: list[Path]) -> bool:
    # A link is written through by some statements, and replaced by others.
    ends = [Path(os.path.realpath(path)), Path(os.path.realpath(path.parent), path.name)]
    places = {place for end in ends if end.name != ".." for place in (end, *end.parents)}
    return any(_is_same(place, folder) for place in places for folder in folders)


def _is_hard_link(path: Path, home: Path) -> bool:
    with suppress(OSError, ValueError):
        if path.is_file() and path.stat().st_nlink > 1:
            return any(_is_same(path, each) for each in home.rglob("*"))
    return False


def _is_same(first: Path, second: Path) -> bool:
    """Whether both paths name the same file, even on a case-insensitive disk."""
    try:
        return first.samefile(second)
    except (OSError, ValueError):
        return first == second


def _texts_in_settings(workspace: Workspace) -> Iterator[str]:
    pending: list[Any] = []
    with suppress(OSError, ValueError):  # the next build says what is wrong with it
        pending.append(tomllib.loads(workspace.settings_file.read_text("utf-8-sig")))
    while pending:
        value = pending.pop()
        if isinstance(value, str):
            yield value
        elif isinstance(value, dict | list):
            pending += value.values() if isinstance(value, dict) else value
