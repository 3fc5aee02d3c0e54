"""Reads each desk's file into the record, and keeps every figure that it replaces."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from ....warehouse.building.rows import Row, nullable, repeated
from ....warehouse.building.step import SourceContext, SourceStep
from ....warehouse.building.store import delete_symbols, insert_rows, replace_if_changed
from ....warehouse.catalog.builtin import builtin_catalog
from ....warehouse.duck import fetch_rows, scalar
from ....warehouse.errors import TailhouseError
from ....warehouse.files import sha256_of
from ....warehouse.reading.desks.files import DAILY_FIGURES, read_desk
from ....warehouse.settings.desks import DeskSection
from ....warehouse.settings.inputs import ReadingOptions
from ....warehouse.storage.fingerprints import utc_now

_MEASURES = ("value_at_risk", "expected_shortfall")
_LOADED = "select count(*) from prices where symbol = ?"
_STORED = "select date, figure, value from internal.desk_figures where symbol = $1"
_LAST_CURRENCY = "select any_value(currency) from internal.desk_files where symbol = ?"
_CHANGES = f"""
select date, figure, stored.value as old_value, file.value as new_value
from ({_STORED}) as stored
full join desk_file as file using (date, figure)
where stored.value is distinct from file.value or stored.date is null or file.date is null
"""
_REVISE = f"""
insert into desk_revisions by name
select $1 as desk, $2 as revised_at, changes.*,
    (select coalesce(max(revision), 0) + 1 from desk_revisions where desk = $1) as revision
from ({_CHANGES}) as changes
where old_value is not null
order by date, figure
"""
_COUNT_CHANGES = f"""
select count(*) as changes, count(old_value) as revised,
    count(old_value + new_value) as restated, min(date) filter (old_value is not null) as since
from ({_CHANGES})
"""


def load_desks(source: SourceContext) -> None:
    connection = source.connection
    rows = [_load(source, name, desk) for name, desk in sorted(source.settings.desks.items())]
    is_all_unreadable = rows and all(row["status"] == "unreadable" for row in rows)
    if is_all_unreadable and not scalar(connection, "select exists (from prices)"):
        raise TailhouseError("\n".join(row["reason"] for row in rows))
    replace_if_changed(connection, source.settings, builtin_catalog()["internal.desk_files"], rows)


def _load(source: SourceContext, name: str, desk: DeskSection) -> Row:
    connection, home = source.connection, source.workspace.home
    row = {
        "symbol": name,
        "file": desk.file,
        "sha256": sha256_of(home / desk.file),
        "timing": desk.timing,
        "horizon": desk.horizon,
    }
    row |= {"reading": None, "currency": None, "status": "ok", "reason": None, "warning": None}
    if scalar(connection, _LOADED, [name]):
        reason = "A loaded symbol has this name. Rename the desk, or remove that symbol."
        return row | {"status": "name_taken", "reason": reason}
    try:
        options = ReadingOptions(**source.settings.options_for(home / desk.file))
        found = read_desk(home, name, desk, options)
    except TailhouseError as error:
        if not connection.execute(f"{_STORED} limit 1", [name]).fetchall():
            return row | {"status": "unreadable", "reason": str(error)}
        reason = f"{error} The figures that were last read stand in."
        currency = scalar(connection, _LAST_CURRENCY, [name])
        return row | {"currency": currency, "status": "stale", "reason": reason}
    _store(source, name, _as_rows(name, found.figures))
    warning = " ".join(found.warnings) or None
    return row | {"reading": found.reading, "currency": found.currency, "warning": warning}


def _store(source: SourceContext, name: str, rows: pa.Table) -> None:
    connection, table = source.connection, builtin_catalog()["internal.desk_figures"]
    connection.register("desk_file", rows)
    (counts,) = fetch_rows(connection, _COUNT_CHANGES, [name])
    if counts["revised"]:
        connection.execute(_REVISE, [name, utc_now()])
        source.progress.notice(
            f"Desk {name}: of the stored figures, its file restates {counts['restated']:,} and "
            f"drops {counts['revised'] - counts['restated']:,}, from {counts['since']} on. "
            "desk_revisions keeps the old ones."
        )
    connection.unregister("desk_file")
    if counts["changes"]:
        delete_symbols(connection, table, [name])
        insert_rows(connection, source.settings, table, rows)


def _as_rows(name: str, figures: Mapping[str, np.ndarray]) -> pa.Table:
    """Those of `internal.desk_figures`."""
    daily = {figure: figures[figure] for figure in DAILY_FIGURES}
    for measure in _MEASURES:
        pairs = zip(figures["confidences"].tolist(), figures[measure], strict=True)
        daily |= {f"{measure} {confidence}": values for confidence, values in pairs}
    names, values = np.array(list(daily)), np.array(list(daily.values()))
    figure, day = np.nonzero(~np.isnan(values) | (names == "profit")[:, None])
    return pa.table(
        {
            "symbol": repeated(name, day.size),
            "date": figures["dates"][day],
            "figure": names[figure],
            "value": nullable(values[figure, day]),
        }
    )


def as_figures(stored: Row) -> dict[str, np.ndarray]:
    """A file's figures again, from one desk's stored rows as lists: date, figure and value."""
    dates, day = np.unique(stored["date"], return_inverse=True)
    names, figure = np.unique(stored["figure"].astype(str), return_inverse=True)
    values, nothing = np.full((names.size, dates.size), np.nan), np.full(dates.size, np.nan)
    values[figure, day] = stored["value"]
    daily = dict(zip(names.tolist(), values, strict=True))
    confidences = sorted({float(name.split()[1]) for name in daily if " " in name})
    return (
        {"dates": dates, "confidences": np.array(confidences)}
        | {name: daily.get(name, nothing) for name in DAILY_FIGURES}
        | {
            measure: np.array([daily.get(f"{measure} {each}", nothing) for each in confidences])
            for measure in _MEASURES
        }
    )


STEPS = [
    SourceStep(
        tables=("desk_revisions", "internal.desk_figures", "internal.desk_files"),
        inputs={"loaded": "select distinct symbol from prices"},
        load=load_desks,
    )
]
