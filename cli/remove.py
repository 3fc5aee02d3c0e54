"""tailhouse remove"""

from typing import Annotated

import typer

from ..warehouse.errors import TailhouseError
from ..warehouse.workspace import Workspace
from .build import run_build
from .options import HomeOption
from .terminal import note


def remove(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME]...",
            help="A symbol, a loaded file or source, or '#7' for one load in price_files. A "
            "holdings file goes with all its versions; 'book.csv#7' is one of them.",
        ),
    ] = None,
    symbol: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A symbol, if a file has its name.")
    ] = None,
    file: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A file, if a symbol has its name.")
    ] = None,
    home: HomeOption = None,
) -> None:
    """Take symbols or files out of the warehouse, and publish. Your own files are not touched."""
    if not (names or symbol or file):
        raise typer.BadParameter("name a symbol or a file.")
    workspace = Workspace.locate(home)
    if not (workspace.private.is_dir() or workspace.published.exists()):
        raise TailhouseError(f"Nothing is loaded in {workspace.home}.")

    from ..assets.pipeline import open_build
    from ..warehouse.building.request import Request
    from ..warehouse.loading import removal
    from .progress import show_progress

    names, symbols, files = names or [], symbol or [], file or []
    with show_progress() as progress, open_build(workspace, Request(), progress) as build:
        removal.remove(build.connection, workspace, names=names, symbols=symbols, files=files)
    note(f"Removed {', '.join([*names, *symbols, *files])}.")
    run_build(workspace, Request())
