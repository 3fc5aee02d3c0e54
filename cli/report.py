"""tailhouse report"""

from typing import Annotated

import typer

from ..warehouse.workspace import Workspace
from .options import HomeOption
from .terminal import printable


def report(
    symbol: Annotated[
        str | None,
        typer.Argument(help="Write a page of this series in full. Default: report.html again."),
    ] = None,
    home: HomeOption = None,
) -> None:
    """Write the HTML report from the published warehouse, and print its path."""
    from ..report.files import write_report, write_series_report

    workspace = Workspace.locate(home)
    path = write_report(workspace) if symbol is None else write_series_report(workspace, symbol)
    print(printable(str(path)))
