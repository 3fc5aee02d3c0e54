"""Loads the file of events, and hands a series its events and its implied volatility."""

from collections.abc import Mapping

import pyarrow as pa

from ...analytics.arrays import Dates
from ...analytics.market.implied_volatility import signals_for
from ...analytics.signals import Signals
from ...warehouse.building.rows import records
from ...warehouse.building.step import Job, SourceContext, SourceStep
from ...warehouse.building.store import replace_if_changed
from ...warehouse.catalog.builtin import builtin_catalog
from ...warehouse.errors import TailhouseError
from ...warehouse.files import sha256_of
from ...warehouse.reading.events import read_events
from ...warehouse.settings.inputs import ReadingOptions

# For a step's inputs.
SIGNALS = {
    "events": "select symbol, list(date order by date) as dates from events group by symbol",
    "implied": "from internal.implied_volatilities where dates is not null order by entry",
}


def load_events(source: SourceContext) -> None:
    """If the file cannot be read, the events that were last read stay."""
    settings, home, catalog = source.settings, source.workspace.home, builtin_catalog()
    events, files = [], []
    if name := settings.events:
        files = [{"file": name, "sha256": sha256_of(home / name), "reason": None}]
        try:
            events = read_events(home, name, ReadingOptions(**settings.options_for(home / name)))
        except TailhouseError as error:
            events, files[0]["reason"] = None, str(error)
    if events is not None:
        replace_if_changed(source.connection, settings, catalog["events"], events)
    replace_if_changed(source.connection, settings, catalog["internal.event_files"], files)


def read_events_by_symbol(inputs: Mapping[str, pa.Table]) -> dict[str, Dates]:
    return {row["symbol"]: row["dates"] for row in records(inputs["events"])}


def read_implied(inputs: Mapping[str, pa.Table]) -> dict[str, Signals]:
    """By the entry in the settings."""
    return {
        row["entry"]: Signals(implied_dates=row["dates"], implied_levels=row["levels"])
        for row in records(inputs["implied"])
    }


def read_signals(job: Job) -> Signals:
    return signals_for(job.symbol, read_implied(job.inputs), read_events_by_symbol(job.inputs))


STEPS = [SourceStep(tables=("events", "internal.event_files"), load=load_events)]
