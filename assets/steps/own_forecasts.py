"""Loads the files of `[forecasts]`, and lays them on the days of a series' history."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from ...analytics import outcomes
from ...analytics.arrays import Floats
from ...analytics.forecasting.past import Run
from ...analytics.forecasting.windows import Forecasts, clip_pit
from ...warehouse.building.rows import Row, records, to_arrow
from ...warehouse.building.step import Job, SourceContext, SourceStep
from ...warehouse.building.store import insert_rows, replace_if_changed
from ...warehouse.catalog.builtin import builtin_catalog
from ...warehouse.digests import digest
from ...warehouse.duck import fetch_rows
from ...warehouse.errors import TailhouseError
from ...warehouse.files import sha256_of
from ...warehouse.reading.forecasts import read_forecasts
from ...warehouse.settings.inputs import ReadingOptions

# For the history's inputs.
GIVEN = {
    "given": """
        select symbol, model, tail, confidence, is_as_of, list(date order by date) as dates,
            list(value_at_risk order by date) as value_at_risk, list(pit order by date) as pit,
            list(expected_shortfall order by date) as expected_shortfall
        from internal.given_forecasts group by all order by symbol, model, tail, confidence
    """,
    "given_headline": "select model from internal.forecast_files where is_headline",
}
_FIGURES = "value_at_risk", "expected_shortfall", "pit"


def load_forecasts(source: SourceContext) -> None:
    """If a file cannot be read, what was last read of it stays."""
    connection, settings, home = source.connection, source.settings, source.workspace.home
    table, files = builtin_catalog()["internal.given_forecasts"], []
    before = {row["model"]: row for row in fetch_rows(connection, "from internal.forecast_files")}
    for name in before.keys() - settings.forecasts.keys():
        connection.execute(f"delete from {table.name} where model = ?", [name])
    for name, own in settings.forecasts.items():
        options, sha256 = settings.options_for(home / own.file), sha256_of(home / own.file)
        row: Row = {"model": name, "file": own.file, "sha256": sha256, "reason": None}
        desk = settings.desks.get(own.symbol or "")
        is_next_row = bool(desk and (desk.file, desk.timing) == (own.file, "next_row"))
        row["basis"] = digest(sha256, own.model_dump(), options, is_next_row)
        if any(before.get(name, {}).get(column) != row[column] for column in ("basis", "reason")):
            try:
                found = read_forecasts(home, name, own, ReadingOptions(**options)).assign(
                    model=name
                )
                found["is_as_of"] |= is_next_row
                connection.execute(f"delete from {table.name} where model = ?", [name])
                rows = to_arrow(table, pa.Table.from_pandas(found, preserve_index=False))
                insert_rows(connection, settings, table, rows)
            except TailhouseError as error:
                row["reason"] = str(error)
        files.append(row | {"is_headline": settings.history.headline == name})
    replace_if_changed(connection, settings, builtin_catalog()["internal.forecast_files"], files)


def given_models(job: Job) -> dict[str, list[Row]]:
    """Each one's rows of `GIVEN` for this symbol. The headline is there even if it has none."""
    found: dict[str, list[Row]] = {
        row["model"]: [] for row in records(job.inputs["given_headline"])
    }
    for row in records(job.inputs["given"]):
        found.setdefault(row["model"], []).append(row)
    return dict(sorted(found.items()))


def given_version(rows: list[Row]) -> str:
    """Laying them out is quick, so any change replaces all of a symbol's."""
    return digest([[np.asarray(each).tobytes().hex() for each in row.values()] for row in rows])


def given_forecasts(rows: list[Row], run: Run, confidences: Floats) -> Forecasts:
    made = Forecasts.without_figures(np.full(run.as_of.size, outcomes.GIVEN), 0, confidences.size)
    for row in rows:
        for level in np.flatnonzero((confidences == row["confidence"]) & (row["tail"] == run.tail)):
            value_at_risk, shortfall, pit = _on_days(row, run)
            made.value_at_risk[:, level], made.expected_shortfall[:, level] = (
                value_at_risk,
                shortfall,
            )
            np.copyto(made.pit, clip_pit(pit), where=~np.isnan(pit + run.loss))
    return made


def _on_days(row: Row, run: Run) -> Iterator[Floats]:
    """Where the file has the day forecast, the newest is its first after the last loss."""
    days = run.as_of if row["is_as_of"] else np.where(np.isnat(run.date), run.as_of + 1, run.date)
    places = np.minimum(row["dates"].searchsorted(days), row["dates"].size - 1)
    late = (row["dates"][places] - days).astype(int)
    is_found = (late == 0) | ((not row["is_as_of"]) & np.isnat(run.date) & (late > 0) & (late < 5))
    return (np.where(is_found, row[name][places], np.nan) for name in _FIGURES)


STEPS = [
    SourceStep(tables=("internal.given_forecasts", "internal.forecast_files"), load=load_forecasts)
]
