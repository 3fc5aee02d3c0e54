"""The folder in which `tailhouse ui` has Dagster keep its runs, as SQLite files."""

import re
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ..warehouse.errors import TailhouseError
from ..warehouse.storage.fingerprints import utc_now
from ..warehouse.workspace import Workspace

_URL_ESCAPE = re.compile(r"%[0-9a-fA-F]{2}")
# The files that every run needs, and what is lost with the folder of each.
_SHARED_FILES = {
    "history/runs.db": "The UI no longer lists the earlier runs; `builds` still does.",
    "history/runs/index.db": "The UI no longer lists the earlier runs; `builds` still does.",
    "schedules/schedules.db": "If the schedule was on, switch it on again.",
}


@contextmanager
def usable_dagster_home(workspace: Workspace) -> Iterator[Path]:
    """Dagster pastes its folder into URLs unquoted, so a path with `%20` needs a link."""
    if not (escape := _URL_ESCAPE.search(str(workspace.dagster_home))):
        yield workspace.dagster_home
        return
    with tempfile.TemporaryDirectory(prefix="tailhouse-") as folder:
        link = Path(folder, "dagster")
        try:
            link.symlink_to(workspace.dagster_home, target_is_directory=True)
        except OSError as error:
            raise TailhouseError(
                f"Dagster cannot use {workspace.home}, since that path holds {escape[0]!r}."
            ) from error
        yield link


def set_aside_damaged_runs(workspace: Workspace, notice: Callable[[str], None]) -> None:
    """Dagster then starts them anew. The warehouse needs nothing that they hold."""
    for name, loss in _SHARED_FILES.items():
        if _is_damaged(path := workspace.dagster_home / name):
            folder = workspace.dagster_home / Path(name).parts[0]
            kept = workspace.backups / f"damaged-dagster-{folder.name}-{utc_now():%Y%m%d-%H%M%S%f}"
            workspace.backups.mkdir(exist_ok=True)
            folder.rename(kept)
            notice(f"Warning: Dagster's {path.name} was damaged, and is now in {kept}. {loss}")


def _is_damaged(path: Path) -> bool:
    """A file that is locked, or that we may not read, is not thereby damaged."""
    if not path.is_file():
        return False
    try:
        with closing(sqlite3.connect(path)) as database:
            return database.execute("pragma quick_check(1)").fetchall() != [("ok",)]
    except sqlite3.Error as error:
        return error.sqlite_errorname.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB"))
