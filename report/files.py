"""Writes the report's files, and removes those that an older build left."""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from ..warehouse.access.older_formats import connect_as_current
from ..warehouse.access.readers import attach_read_only
from ..warehouse.errors import TailhouseError
from ..warehouse.files import durably_written
from ..warehouse.workspace import Workspace
from .tables import latest_build

_STAMP = re.compile(rb'<meta name="tailhouse-build" content="([^"]*)">')


def write_report(workspace: Workspace) -> Path:
    """Draw report.html from the published warehouse. If that fails, no older one is left."""
    return _write(workspace, workspace.report, None)


def draw_report(database: Path) -> str:
    """The report on a file of the current format."""
    from .document import render

    with attach_read_only(database) as connection:
        connection.execute("set threads = 1")  # the caller's other work has the other cores
        return render(connection)


def remove_reports(workspace: Workspace) -> None:
    """For the build that has just published, and so outdated every page."""
    with _explaining_failures(workspace, workspace.report):
        _remove_outdated(workspace, current=None)


def write_drawn_report(workspace: Workspace, drawn: Callable[[], str]) -> Path:
    with _explaining_failures(workspace, workspace.report):
        _replace(workspace.report, drawn())
    return workspace.report


def write_series_report(workspace: Workspace, symbol: str) -> Path:
    """Draw one series in full. The page lasts until the next build's report."""
    return _write(workspace, _series_folder(workspace) / file_name(symbol), symbol)


def is_report_current(workspace: Workspace) -> bool:
    """Whether report.html shows the build that is published."""
    return _stamp_of(workspace.report) == _published_stamp(workspace)


def file_name(symbol: str) -> str:
    """Safe on any file system, and distinct even on one that ignores case."""
    if re.fullmatch(r"[A-Z0-9_]{1,40}", symbol):
        return f"series-{symbol}.html"
    readable = re.sub(r"[^A-Za-z0-9]+", "_", symbol)[:40]
    return f"series-{readable}-{hashlib.sha256(symbol.encode()).hexdigest()[:10]}.html"


def _write(workspace: Workspace, path: Path, symbol: str | None) -> Path:
    with _explaining_failures(workspace, path):
        _remove_outdated(workspace, _published_stamp(workspace))
        _replace(path, _draw(workspace, symbol))
        # `tailhouse report` takes no lock, so a build may have published meanwhile.
        is_current = _stamp_of(path) == _published_stamp(workspace)
    return path if is_current else _write(workspace, path, symbol)


@contextmanager
def _explaining_failures(workspace: Workspace, path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise TailhouseError(f"Cannot write {path}: {error.strerror}.") from error
    except (duckdb.CatalogException, duckdb.BinderException) as error:
        cause = str(error).splitlines()[0]
        raise TailhouseError(
            f"{workspace.published} lacks what the report reads. Run `tailhouse build`. {cause}"
        ) from error


def _draw(workspace: Workspace, symbol: str | None) -> str:
    from .document import render

    with connect_as_current(workspace.home) as connection:
        return render(connection, symbol)


def _replace(path: Path, html: str) -> None:
    path.parent.mkdir(exist_ok=True)
    with durably_written(path) as draft:
        draft.write_bytes(html.encode())


def _remove_outdated(workspace: Workspace, current: str | None) -> None:
    """Before the new page is drawn, so that not even a killed process leaves one behind."""
    for path in [workspace.report, *_series_folder(workspace).glob("series-*.html")]:
        if _stamp_of(path) not in (None, current):  # a file without a stamp is the user's own
            path.unlink(missing_ok=True)


def _series_folder(workspace: Workspace) -> Path:
    return workspace.home / "reports"


def _published_stamp(workspace: Workspace) -> str:
    with connect_as_current(workspace.home) as connection:
        return latest_build(connection)


def _stamp_of(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            found = _STAMP.search(file.read(1000))
    except OSError:
        return None
    return found[1].decode() if found else None
