"""The Dagster code location of the workspace in $TAILHOUSE_HOME, which `tailhouse ui` loads."""

import logging

from ..warehouse.building.pipeline import Pipeline
from ..warehouse.errors import TailhouseError
from ..warehouse.workspace import Workspace
from .code_location import definitions_for
from .pipeline import builtin_pipeline, workspace_pipeline


def _pipeline() -> Pipeline:
    try:
        return workspace_pipeline(Workspace.locate())
    except TailhouseError as error:
        # The UI and the sensor stay up, and each run fails with this same message.
        logging.getLogger(__name__).warning("The workspace's own SQL is not shown. %s", error)
        return builtin_pipeline()


defs = definitions_for(_pipeline())
