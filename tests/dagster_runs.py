"""Dagster runs for tests that read only a run's result and the workspace."""

import dagster as dg


def execute(job, *assets):
    """Run these assets, or all. Storing the steps' events would double the time, so none is."""
    with dg.DagsterInstance.ephemeral() as instance:
        instance.should_store_event = lambda event: (
            event.is_dagster_event and event.dagster_event.is_job_event
        )
        selection = [dg.AssetKey(name) for name in assets] or None
        return job.execute_in_process(
            instance=instance, asset_selection=selection, raise_on_error=False
        )
