"""Dagster runs for tests that read only a run's result, its log and the workspace."""

import logging

import dagster as dg


def execute_with_log(job, *assets, **options):
    """Run these assets, or all. Storing the steps' events would double the time, so none is."""
    log = []

    def is_stored(event):
        if not event.is_dagster_event:
            log.append((logging.getLevelName(event.level), event.user_message))
        return event.is_dagster_event and event.dagster_event.is_job_event

    with dg.DagsterInstance.ephemeral() as instance:
        instance.should_store_event = is_stored
        selection = [dg.AssetKey(name.split("/")) for name in assets] or None
        result = job.execute_in_process(
            instance=instance, asset_selection=selection, raise_on_error=False, **options
        )
    return result, log


def execute(job, *assets, **options):
    return execute_with_log(job, *assets, **options)[0]


def materialized(result):
    """By asset, in the order in which they were reported."""
    events = result.get_asset_materialization_events()
    return {event.asset_key.to_user_string(): event.materialization for event in events}
