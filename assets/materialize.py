"""Materializes the assets from the command line, recording the run in the workspace."""

import dagster as dg

from ..warehouse.workspace import Workspace
from .build import Progress, Request, open_build
from .definitions import ASSETS

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def materialize(workspace: Workspace, request: Request, progress: Progress) -> None:
    """Build and publish, or raise what went wrong first."""
    with (
        open_build(workspace, request, progress) as build,
        dg.DagsterInstance.from_config(str(workspace.dagster_home)) as instance,
    ):
        result = dg.materialize(
            ASSETS,
            instance=instance,
            resources={"build": dg.ResourceDefinition.hardcoded_resource(build)},
            run_config=_QUIET,
            raise_on_error=False,
        )
        if build.failure:
            raise build.failure
        if not result.success:
            failures = [event.step_failure_data.error for event in result.get_step_failure_events()]
            raise RuntimeError(f"Dagster run {result.run_id} failed: {failures}")
