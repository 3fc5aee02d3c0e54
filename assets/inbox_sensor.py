"""Starts a build when the inbox has changed."""

import json
import time
import uuid
from typing import Any

import dagster as dg

from ..warehouse.access.readers import attach_read_only
from ..warehouse.digests import digest
from ..warehouse.errors import TailhouseError
from ..warehouse.files import sha256_of
from ..warehouse.loading.inbox import inbox_files
from ..warehouse.workspace import Workspace
from .embedding import Embedding
from .table_assets import was_killed

# A file whose size and time stay the same for this long counts as fully written.
STILL_SECONDS = 20
# A run that was asked for exists within seconds.
_LAUNCH_SECONDS = 600
# For the same files. More would only go on killing a machine that lacks the memory for them.
_MOST_RUNS = 3
_REQUEST_TAG = "tailhouse/inbox_request"
# Dagster's reasons for a run that said what is wrong, which another try would not mend.
_OWN_FAILURES = ("STEP_FAILURE", "RUN_EXCEPTION")
_NEWEST = """
select parse_filename(name), arg_max(sha256, load_number) from price_files group by name
"""
_REFUSED = """
select parse_filename(name), sha256 from price_files where status = 'refused' and origin = 'inbox'
"""


def inbox_sensor(embedding: Embedding, job_name: str) -> dg.SensorDefinition:
    @dg.sensor(
        name=embedding.name("inbox_sensor"),
        job_name=job_name,
        minimum_interval_seconds=10,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def watch_inbox(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Builds when a file in the inbox is new or changed, once it is fully written, and when a
        refused one is gone. If that run is killed, it starts another.
        """
        seen = json.loads(context.cursor or "{}")
        answer = _look(embedding.workspace, context, seen)
        context.update_cursor(json.dumps(seen))
        return answer

    return watch_inbox


def _look(
    workspace: Workspace, context: dg.SensorEvaluationContext, seen: dict[str, Any]
) -> dg.RunRequest | dg.SkipReason:
    """`seen` is the sensor's memory, which this brings up to date."""
    try:
        files = {path: path.stat() for path in inbox_files(workspace)}
    except OSError:
        return dg.SkipReason("The inbox is changing.")
    listing = digest([(str(path), stat.st_size, stat.st_mtime_ns) for path, stat in files.items()])
    if seen.get("listing") != listing:
        # By our own clock: a copy may keep an old modification time while it is being written.
        seen.update(listing=listing, since=time.time(), is_handled=False, request=None, runs=0)
    if seen.get("request") and _was_cut_off(workspace, context.instance, seen):
        seen.update(is_handled=False, request=None)
    if seen["is_handled"]:
        return dg.SkipReason("Nothing new in the inbox.")
    if time.time() - seen["since"] < STILL_SECONDS:
        return dg.SkipReason("Waiting until the files in the inbox are fully written.")
    if _is_published(workspace, {(path.name, sha256_of(path)) for path in files}):
        seen.update(is_handled=True)
        return dg.SkipReason("Every file in the inbox has been loaded already.")
    if (runs := seen.get("runs", 0)) >= _MOST_RUNS:
        return dg.SkipReason(f"{runs} runs for these files were killed. Start a build yourself.")
    seen.update(is_handled=True, request=uuid.uuid4().hex, requested_at=time.time(), runs=runs + 1)
    return dg.RunRequest(tags={_REQUEST_TAG: seen["request"]})


def _was_cut_off(workspace: Workspace, instance: dg.DagsterInstance, seen: dict[str, Any]) -> bool:
    """Whether the run last asked for was killed, or never began. One that a person cancelled
    stays cancelled.
    """
    found = instance.get_run_records(dg.RunsFilter(tags={_REQUEST_TAG: seen["request"]}), limit=1)
    if not found:
        return time.time() - seen["requested_at"] > _LAUNCH_SECONDS
    run = found[0].dagster_run
    if run.status is dg.DagsterRunStatus.CANCELED:
        return False
    is_unexplained = run.is_failure and run.tags.get("dagster/failure_reason") not in _OWN_FAILURES
    return was_killed(workspace, run.run_id) or is_unexplained


def _is_published(workspace: Workspace, files: set[tuple[str, str | None]]) -> bool:
    """Whether a build has seen each of these files, and refused no other."""
    try:
        with attach_read_only(workspace.published) as connection:
            newest = set(connection.execute(_NEWEST).fetchall())
            refused = set(connection.execute(_REFUSED).fetchall())
    except TailhouseError:
        return not files
    return refused <= files <= newest | refused
