"""Runs a job for the command line, while its follower keeps the run in Dagster's history."""

import uuid

from ..warehouse.building.alerts import are_published, run_warning_checks
from ..warehouse.building.build import Build
from ..warehouse.building.checks import require_checks
from ..warehouse.building.request import Progress, Request
from ..warehouse.building.step import SourceStep
from ..warehouse.building.step_runner import run_step
from ..warehouse.building.table_status import stale_tables
from ..warehouse.storage.record import is_published
from ..warehouse.workspace import Workspace
from .asset_data import Checked, Materialized, OpResults, RunRequest, Selection
from .finalize import refresh_report
from .following import Follower
from .job_names import DAILY_BUILD, FULL_BUILD
from .making import AssetMaker
from .outline import outline_ops
from .pipeline import open_build


def build_if_needed(
    workspace: Workspace, request: Request, progress: Progress, follower: Follower
) -> bool:
    """Load the prices, and run the job unless nothing is new. Return whether it ran."""
    with open_build(workspace, request, progress) as build:
        _ = build.workers  # an unreachable scheduler fails the build before any work is done
        for step in build.pipeline:
            if isinstance(step, SourceStep):
                progress.step(step.name)
                run_step(build, step)
        findings = None if _has_work(build) else run_warning_checks(build)
        if findings is None or not are_published(build, findings):
            run_job(build, follower)
            return True
        require_checks(build, build.catalog.values())  # one may be new
        for message in (message for each in findings for message in each.first_messages()):
            progress.alert(message)
        refresh_report(build)
        return False


def _has_work(build: Build) -> bool:
    if build.request.full or not is_published(
        build.connection, build.workspace, build.progress.notice
    ):
        return True
    stale = stale_tables(build).keys()
    return bool(stale & build.pipeline.daily_tables if build.request.daily else stale)


def run_job(build: Build, follower: Follower) -> None:
    """Run the full or the daily job on this build, which is published by the end."""
    is_daily, every_op = build.request.daily, outline_ops(build.pipeline)
    ops = [op for op in every_op if op.is_daily or not is_daily]
    assets = [asset for op in ops for asset in op.assets]
    selection = Selection(
        run_id=str(uuid.uuid4()),
        ops={op.name for op in ops},
        assets={asset.name for asset in assets},
        checks={(asset.name, check.name) for asset in assets for check in asset.checks},
    )
    job_name, maker = DAILY_BUILD if is_daily else FULL_BUILD, AssetMaker(build)
    follower.send(RunRequest(build.workspace.home, selection.run_id, job_name, every_op))
    try:
        for op in ops:
            results: list[Materialized | Checked] = []
            try:
                results.extend(maker.make(op.name, selection))
            except BaseException as error:
                follower.send(OpResults(op.name, results, str(error) or "Interrupted."))
                raise
            follower.send(OpResults(op.name, results, failure=None))
    finally:
        for notice in follower.finish():
            build.progress.notice(notice)
