"""The two ways to build, and the schedule."""

import dagster as dg

from .pipeline import daily_tables

full_build = dg.define_asset_job(
    "full_build", dg.AssetSelection.all(), description="Bring every table up to date, and publish."
)
daily_build = dg.define_asset_job(
    "daily_build",
    dg.AssetSelection.assets(*sorted(daily_tables()))
    | dg.AssetSelection.groups("record", "publish"),
    description="Prices, the VaR and ES history and its backtests, then publish. The fits wait.",
)

# After the close in New York, summer and winter. It starts switched off.
weekday_schedule = dg.ScheduleDefinition(
    name="weekday_schedule", job=daily_build, cron_schedule="0 23 * * 1-5", execution_timezone="UTC"
)
