"""Puts a workspace's assets, jobs and automation together as Dagster definitions."""

from collections.abc import Iterable, Sequence
from typing import Any

import dagster as dg

from ..warehouse.workspace import Home, Workspace
from .automation import build_sensor, sql_sensor
from .embedding import Embedding
from .inbox_sensor import inbox_sensor
from .table_assets import RESOURCE, BuildResource, table_assets


def warehouse_definitions(
    home: Home = None, key_prefix: str | Sequence[str] | None = None, upstream: Iterable[Any] = ()
) -> dg.Definitions:
    """One workspace's assets, jobs, sensors and schedule, to merge into a Dagster project.

    `home` is the workspace: by default $TAILHOUSE_HOME, else ./workspace. With the `key_prefix`
    "risk", the asset `prices` is `risk/prices`, and the job `full_build` is `risk_full_build`.
    `upstream` lists your assets, or their keys, that write the workspace's inputs: in a run that
    holds both, they end before the build begins.
    """
    prefix = key_prefix.split("/") if isinstance(key_prefix, str) else key_prefix or ()
    embedding = Embedding(Workspace.locate(home).home if home else None, (*filter(None, prefix),))
    is_one = isinstance(upstream, str | dg.AssetKey | dg.AssetsDefinition | dg.AssetSpec)
    parents = [
        dg.AssetKey(each.split("/")) if isinstance(each, str) else each
        for each in ([upstream] if is_one else upstream)
    ]
    pipeline = embedding.pipeline
    waiting = pipeline.maker.keys() - pipeline.daily_tables
    full = _job(
        embedding, "full_build", embedding.parents, "Bring every table up to date, and publish."
    )
    daily = _job(
        embedding,
        "daily_build",
        (name for name in embedding.parents if name not in waiting),
        "Prices, the VaR and ES history and its backtests, then publish. The fits wait.",
    )
    # After the close in New York, summer and winter. It starts switched off.
    schedule = dg.ScheduleDefinition(
        name=embedding.name("weekday_schedule"),
        job_name=daily.name,
        cron_schedule="0 23 * * 1-5",
        execution_timezone="UTC",
    )
    return dg.Definitions(
        assets=[table_assets(embedding, parents)],
        jobs=[full, daily],
        schedules=[schedule],
        sensors=[
            inbox_sensor(embedding, full.name),
            build_sensor(embedding),
            sql_sensor(embedding),
        ],
        resources={embedding.name(RESOURCE): BuildResource()},
    )


def _job(embedding: Embedding, name: str, assets: Iterable[str], description: str) -> Any:
    """With our own checks alone, though the project may have others on these assets."""
    names = list(assets)
    checks = [check.key for name in names for check in embedding.checks(name)]
    selection = dg.AssetSelection.assets(*map(embedding.key, names)).without_checks()
    selection |= dg.AssetSelection.checks(*checks)
    return dg.define_asset_job(embedding.name(name), selection, description=description)
