"""The Dagster code location, which `dagster dev` and `tailhouse ui` load."""

from collections.abc import Iterator

import dagster as dg

from ..warehouse.building.build import Build, Progress, Request, open_build
from ..warehouse.errors import TailhouseError
from ..warehouse.workspace import Workspace
from .automation import inbox_sensor
from .jobs import daily_build, full_build, weekday_schedule
from .pipeline import pipeline
from .publishing import publishing_assets
from .report import report
from .run_log import quick_run_log
from .table_assets import table_assets

ASSETS = [*map(table_assets, pipeline()), publishing_assets, report]


class _LoggedProgress(Progress):
    def __init__(self, context: dg.InitResourceContext) -> None:
        self._log = context.log

    def step(self, name: str, done: int = 0, total: int = 0) -> None:
        if self._log and total >= 50 and done % (total // 10) == 0:
            self._log.info(f"{name}: {done} of {total} series")

    def notice(self, message: str) -> None:
        if self._log:
            self._log.warning(message)


@dg.resource(
    config_schema={
        "full": dg.Field(bool, default_value=False, description="Recompute everything.")
    },
    description="The workspace in $TAILHOUSE_HOME, locked for the length of the run.",
)
def _build(context: dg.InitResourceContext) -> Iterator[Build]:
    request = Request(full=context.resource_config["full"])
    workspace = Workspace.locate()
    try:
        with (
            quick_run_log(workspace.dagster_home),
            open_build(workspace, request, _LoggedProgress(context)) as build,
        ):
            yield build
    except TailhouseError as error:
        raise dg.Failure(str(error)) from None


defs = dg.Definitions(
    assets=ASSETS,
    jobs=[full_build, daily_build],
    schedules=[weekday_schedule],
    sensors=[inbox_sensor],
    resources={"build": _build},
    # In one process: DuckDB has a single writer, and a process for each step costs seconds.
    executor=dg.in_process_executor,
)
