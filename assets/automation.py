"""Keeps Dagster in step with the workspace: with the commands' builds, and with its SQL."""

import json
import os
from contextlib import closing, suppress
from http.client import HTTPConnection

import dagster as dg

from ..warehouse.catalog.user_tables import sql_paths
from ..warehouse.errors import TailhouseError
from ..warehouse.files import sha256_of
from ..warehouse.workspace import UI_PORT_VARIABLE, Workspace
from .embedding import Embedding
from .events import unreported_events

_RUNNING = dg.DefaultSensorStatus.RUNNING
_RELOAD = "mutation { reloadWorkspace { __typename } }"


def build_sensor(embedding: Embedding) -> dg.SensorDefinition:
    @dg.sensor(
        name=embedding.name("build_sensor"), minimum_interval_seconds=10, default_status=_RUNNING
    )
    def report_builds(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
        """Reports the assets and checks of each build that Dagster did not run."""
        workspace = embedding.workspace
        # The report is written a moment after the warehouse.
        files = [path.stat() for path in (workspace.published, workspace.report) if path.exists()]
        state = json.dumps([(each.st_size, each.st_mtime_ns) for each in files])
        if state == context.cursor:
            return dg.SkipReason("No build is new.")
        events, is_all = unreported_events(embedding, context.instance)
        return dg.SensorResult(asset_events=events, cursor=state if is_all else None)

    return report_builds


def sql_sensor(embedding: Embedding) -> dg.SensorDefinition:
    """Call it as the definitions load: it compares the SQL files with those of that moment."""
    loaded = _sql_listing(embedding.workspace)

    @dg.sensor(
        name=embedding.name("sql_sensor"), minimum_interval_seconds=10, default_status=_RUNNING
    )
    def reload_definitions() -> dg.SkipReason:
        """Reloads the definitions when a file in the workspace's sql/ is new, changed or gone."""
        if _sql_listing(embedding.workspace) == loaded:
            return dg.SkipReason("The assets match the workspace's SQL.")
        if not (port := os.environ.get(UI_PORT_VARIABLE)):  # the project is someone else's
            return dg.SkipReason("The workspace's SQL has changed: reload the definitions.")
        _ask_for_reload(int(port))
        return dg.SkipReason("Reloading the definitions.")

    return reload_definitions


def _sql_listing(workspace: Workspace) -> list[tuple[str, str | None]] | None:
    try:
        return [(path.name, sha256_of(path)) for path in sql_paths(workspace.sql)]
    except TailhouseError:
        return None


def _ask_for_reload(port: int) -> None:
    """The answer is not awaited, since the reload ends the process that asks."""
    body = json.dumps({"query": _RELOAD})
    with closing(HTTPConnection("127.0.0.1", port, timeout=2)) as server, suppress(TimeoutError):
        server.request("POST", "/graphql", body, {"Content-Type": "application/json"})
        server.getresponse()
