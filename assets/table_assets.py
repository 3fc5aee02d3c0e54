"""The one op that makes all the assets. It builds and publishes, and only then reports them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dagster as dg
import filelock
from pydantic import Field

from ..warehouse.building.checks import CheckFailedError
from ..warehouse.building.request import Progress, Request
from ..warehouse.errors import TailhouseError
from ..warehouse.workspace import Workspace
from .embedding import Embedding
from .engine import materialize
from .events import check_outcome, open_published
from .specs import asset_specs, check_specs

RESOURCE = "build"


class BuildResource(dg.ConfigurableResource):
    """How a run builds the workspace."""

    full: bool = Field(default=False, description="Recompute everything.")


def table_assets(embedding: Embedding, upstream: Sequence[Any]) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name=embedding.name("tailhouse_build"),
        specs=asset_specs(embedding, upstream),
        check_specs=check_specs(embedding),
        required_resource_keys={embedding.name(RESOURCE)},
        can_subset=True,
    )
    def build(context: dg.AssetExecutionContext) -> Iterator[Any]:
        try:
            _build(embedding, context)
        except KeyboardInterrupt:
            raise dg.DagsterExecutionInterruptedError from None
        except TailhouseError as error:
            if isinstance(error, CheckFailedError):
                yield from _failed_check(embedding, context, error)
            raise dg.Failure(str(error), allow_retries=False) from None
        yield from _results(embedding, context)

    return build


def _build(embedding: Embedding, context: dg.AssetExecutionContext) -> None:
    keys, workspace = context.selected_asset_keys, embedding.workspace
    names = {name for name in embedding.parents if embedding.key(name) in keys}
    request = Request(
        full=getattr(context.resources, embedding.name(RESOURCE)).full,
        # All of them means a table too whose file was written since the definitions were loaded.
        tables=None if len(names) == len(embedding.parents) else names,
        run_id=context.run.run_id,
    )
    with _marked_alive(workspace, context.run.run_id):
        materialize(workspace, request, _LoggedProgress(context))


def _results(embedding: Embedding, context: dg.AssetExecutionContext) -> Iterator[Any]:
    keys, check_keys = context.selected_asset_keys, context.selected_asset_check_keys
    with open_published(embedding) as published:
        for name in embedding.parents:
            key, run = embedding.key(name), published.step_runs.get(name)
            if run and key in keys:
                version = dg.DataVersion(run["data_version"])
                metadata = published.metadata(name)
                yield dg.MaterializeResult(asset_key=key, metadata=metadata, data_version=version)
            elif run and run["run_id"] == context.run.run_id:
                # Whatever a run selects, it replaces `alerts`, the other records and the files.
                context.log_event(published.materialization(name))
            for check_key, outcome in published.check_outcomes(name):
                if check_key in check_keys:
                    yield dg.AssetCheckResult(**outcome)


def _failed_check(
    embedding: Embedding, context: dg.AssetExecutionContext, error: CheckFailedError
) -> Iterator[dg.AssetCheckResult]:
    for check in (check for name in embedding.parents for check in embedding.checks(name)):
        names = [(check.table.name, part.name) for part in check.parts]
        is_failed = (error.table.name, error.check.name) in names
        if is_failed and check.key in context.selected_asset_check_keys:
            yield dg.AssetCheckResult(**check_outcome(check, [str(error)], is_error=True))


class _LoggedProgress(Progress):
    def __init__(self, context: dg.AssetExecutionContext) -> None:
        self._log = context.log

    def step(self, name: str, done: int = 0, total: int = 0) -> None:
        if total >= 50 and done % (total // 10) == 0:
            self._log.info(f"{name}: {done} of {total} series")
        elif not (total or name.startswith("internal.")):
            self._log.info(f"Building {name}.")

    def news(self, message: str) -> None:
        self._log.info(message)

    def notice(self, message: str) -> None:
        self._log.warning(message)

    def alert(self, message: str, *, is_error: bool = False) -> None:
        (self._log.error if is_error else self._log.warning)(message)


@contextmanager
def _marked_alive(workspace: Workspace, run_id: str) -> Iterator[None]:
    """Hold a lock of the run's own. A killed process leaves its file behind, held by no one."""
    workspace.create()
    try:
        with filelock.FileLock(_lock_of(workspace, run_id)):
            yield
    finally:
        _lock_of(workspace, run_id).unlink(missing_ok=True)


def was_killed(workspace: Workspace, run_id: str) -> bool:
    """Says so once. Dagster itself may never learn of it, as after a power cut."""
    if not (path := _lock_of(workspace, run_id)).exists():
        return False
    try:
        filelock.FileLock(path).acquire(blocking=False).lock.release()
    except filelock.Timeout:
        return False
    path.unlink(missing_ok=True)
    return True


def _lock_of(workspace: Workspace, run_id: str) -> Path:
    return workspace.private / "running" / f"{run_id}.lock"
