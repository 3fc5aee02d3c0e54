"""tailhouse build"""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..warehouse.workspace import Workspace
from .options import HomeOption
from .summary import print_summary
from .terminal import note

if TYPE_CHECKING:
    from ..assets.build import Request


def build(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="[PATH]...", help="Price files or folders.")
    ] = None,
    symbol: Annotated[
        str | None, typer.Option(help="Name the series of a one-series file.")
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Recompute everything.")] = False,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Send the per-series work to this Dask scheduler."),
    ] = None,
    home: HomeOption = None,
) -> None:
    """Load these files and the inbox, bring every table up to date, and publish."""
    from ..assets.build import Request

    workspace = Workspace.locate(home)
    run_build(
        workspace,
        Request(paths=paths or [], reading={"symbol": symbol}, full=full, scheduler=scheduler),
    )
    print_summary(workspace, home)


def run_build(workspace: Workspace, request: "Request") -> None:
    from ..assets.materialize import materialize
    from .progress import show_progress

    started = time.monotonic()
    with show_progress() as progress:
        materialize(workspace, request, progress)
    note(f"Published {workspace.published} in {time.monotonic() - started:.0f} s.")
