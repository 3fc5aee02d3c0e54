"""The Dagster code location, which `dagster dev` and `tailhouse ui` load."""

from collections.abc import Iterator

import dagster as dg

from ..warehouse.errors import TailhouseError
from ..warehouse.workspace import Workspace
from .build import Build, Progress, Request, open_build
from .pipeline import pipeline
from .publishing import warehouse
from .table_assets import table_assets

ASSETS = [*map(table_assets, pipeline()), warehouse]


class _LoggedProgress(Progress):
    def __init__(self, context: dg.InitResourceContext) -> None:
        self._log = context.log

    def notice(self, message: str) -> None:
        if self._log:
            self._log.warning(message)


@dg.resource(
    config_schema={"full": dg.Field(bool, False, description="Recompute everything.")},
    description="The workspace in $TAILHOUSE_HOME, locked for the length of the run.",
)
def _build(context: dg.InitResourceContext) -> Iterator[Build]:
    request = Request(full=context.resource_config["full"])
    try:
        with open_build(Workspace.locate(), request, _LoggedProgress(context)) as build:
            yield build
    except TailhouseError as error:
        raise dg.Failure(str(error)) from None


# In one process: DuckDB has a single writer, and a process for each step costs seconds.
defs = dg.Definitions(assets=ASSETS, resources={"build": _build}, executor=dg.in_process_executor)
