"""Options that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

HomeOption = Annotated[
    Path | None,
    typer.Option(
        "--home", metavar="DIR", help="The workspace. Default: $TAILHOUSE_HOME, else ./workspace."
    ),
]
