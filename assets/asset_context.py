"""What happens around every asset: progress, the record, failure, and publishing after the last."""

from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg

from ..warehouse.building.build import Build
from ..warehouse.building.publication import publish_tables
from ..warehouse.errors import TailhouseError
from .finalize import refresh_report


@contextmanager
def running(context: dg.AssetExecutionContext) -> Iterator[Build]:
    """The run's build, for the length of one asset."""
    build: Build = context.resources.build
    name = context.op_def.name
    if isinstance(build.failure, KeyboardInterrupt):
        raise dg.DagsterExecutionInterruptedError
    if build.failure:
        raise dg.Failure(f"Not run, since the build has failed: {build.failure}")
    try:
        build.progress.step(name)
        build.start(context.run.run_id)
        # The graph leaves implied edges out, so Dagster may start with a table's reader.
        selected = context.job_def.asset_layer.selected_asset_keys
        build.selected_tables = {key.path[-1] for key in selected}
        yield build
        build.assets_done.add(name)
        # Within the run, so that a run shown as successful has already been published.
        if not build.is_published and build.assets_done >= _planned(context):
            publish_tables(build)
            refresh_report(build)
    except GeneratorExit:
        raise
    except BaseException as error:
        failure = build.fail(error)
        if isinstance(failure, KeyboardInterrupt):
            raise dg.DagsterExecutionInterruptedError from None
        if isinstance(failure, TailhouseError):
            raise dg.Failure(str(failure), allow_retries=False) from None
        raise


def _planned(context: dg.AssetExecutionContext) -> set[str]:
    retried = context.run.step_keys_to_execute
    nodes = context.job_def.graph.nodes
    return {node.definition.name for node in nodes if not retried or node.name in retried}
