"""Keeps every version of a portfolio's holdings files, and the record that follows from them.

Each date comes from the newest version that lists it. A newer version of the same file also takes
away the later dates that it no longer lists.
"""

import datetime
import glob
import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

import pyarrow as pa

from ..digests import digest
from ..duck import Connection, Row, fetch_rows, scalar
from ..errors import TailhouseError
from ..files import durably_written, sha256_of
from ..reading.formats.containers import require_readable_size
from ..reading.formats.suffixes import SUFFIXES
from ..reading.holdings.dates import day_in_name
from ..reading.holdings.files import HoldingsReading, HoldingsRules, read_holdings, with_date
from ..reading.refusals import RefusalError
from ..settings import Settings
from ..settings.inputs import ReadingOptions
from ..storage.fingerprints import utc_now
from ..workspace import Workspace
from .inbox import is_finished
from .originals import last_change, signature
from .shrinkage import shrinkage
from .stored import registered

_EPOCH = datetime.date(1970, 1, 1)
_STORED_DATES = (
    "select load_number, list(distinct date) from holdings where portfolio = ? group by 1"
)
_DELETE_DATES = "delete from holdings where load_number = ? and date in (select unnest(?::date[]))"
# A quantity that a later version repeats is as old as it was, and a split still applies to it.
_NEW_ROWS = """
create or replace temporary table new_holdings as
select loaded.*, $portfolio as portfolio, $number as load_number,
    coalesce(earlier.number, $price_load) as price_load_number
from loaded
left join (
    select if($is_dated, date, null) as date, symbol, quantity, min(price_load_number) as number
    from holdings
    where portfolio = $portfolio
        and ($is_dated or date = (select max(date) from holdings where portfolio = $portfolio))
    group by all
) as earlier on
    earlier.symbol = loaded.symbol and earlier.quantity = loaded.quantity
    and earlier.date is not distinct from if($is_dated, loaded.date, null)
where loaded.date in (select unnest($dates::date[]))
order by loaded.date, loaded.line
"""


def holdings_rules(
    settings: Settings,
    portfolio: str | None,
    path: Path,
    loaded: frozenset[str] | None,
    last_price: datetime.date | None,
) -> HoldingsRules:
    own = settings.portfolios.get(portfolio or "")
    return HoldingsRules(
        options=ReadingOptions(**settings.options_for(path)),
        loaded=loaded,
        last_price_day=last_price and (last_price - _EPOCH).days,
        stated=settings.stated_terms,
        exclude=own.exclude if own else (),
        where=own.where if own else {},
        groups=own.labels if own else (),
    )


def named_files(home: Path, source: str) -> dict[str, Path]:
    """By name. `source` is a file, a folder or a pattern."""
    if (path := home / source).is_file():
        return {source: path}
    if path.is_dir():
        found = [
            Path(source, each.name) for each in path.iterdir() if each.suffix.lower() in SUFFIXES
        ]
    else:
        found = map(Path, glob.glob(source, root_dir=home))  # noqa: PTH207
    names = (each for each in sorted(found) if is_finished(each.name) and (home / each).is_file())
    return {each.as_posix(): home / each for each in names}


def is_named_by(name: str, source: str) -> bool:
    own, given = PurePosixPath(Path(name).as_posix()), PurePosixPath(Path(source).as_posix())
    return (
        own == given
        or given in own.parents
        or (len(own.parts) == len(given.parts) and own.match(str(given)))
    )


class KeptHoldings:
    """One portfolio's. The caller holds a transaction."""

    def __init__(
        self,
        connection: Connection,
        workspace: Workspace,
        settings: Settings,
        portfolio: str,
        loaded: frozenset[str],
    ) -> None:
        self._connection, self._workspace, self._settings = connection, workspace, settings
        self._portfolio, self._source = portfolio, str(settings.portfolios[portfolio].holdings)
        self._loaded, self._last_price = loaded, scalar(connection, "select max(date) from prices")
        query = "from internal.holdings_loads where portfolio = ? order by load_number"
        every = fetch_rows(connection, query, [portfolio])
        self._loads = [each for each in every if is_named_by(each["name"], self._source)]
        self._readings: dict[int, HoldingsReading] = {}
        self._warnings: list[str] = []

    def update(self) -> Row:
        """Reads what is new, and returns its row of `internal.holdings_sources`."""
        files, refusals = named_files(self._workspace.home, self._source), []
        hashes = {name: sha256_of(path) for name, path in files.items()}
        for name, path in files.items():
            try:
                self._take(name, path, hashes[name])
            except TailhouseError as error:
                refusals.append(str(error))
        refusals += self._settle(hashes)
        self._warnings += self._steps_back()
        if not any(each["removed_at"] is None for each in self._loads):
            removed = "its holdings were removed. To load the file again, save it anew."
            missing = "no such file. A path starts from the folder of tailhouse.toml."
            refusals.append(f"{self._source}: {removed if files else missing}")
        elif not files:
            self._warnings.append(
                f"{self._source} is not there, so the holdings that were last read stand in."
            )
        row = {"portfolio": self._portfolio, "refusal": next(iter(refusals), None)}
        return row | {
            "warnings": self._warnings,
            "names": list(files),
            "hashes": list(hashes.values()),
        }

    def _take(self, name: str, path: Path, sha256: str | None) -> None:
        """Keeps the file, if this version of it is new."""
        versions = [each for each in self._loads if each["name"] == name]
        if versions and (last := versions[-1])["sha256"] == sha256:
            if last["removed_at"] is None:
                if sha256_of(self._copy(last)) != sha256:
                    self._keep(name, path)
                return
            if last_change(signature(path)) < last["removed_at"]:
                return
        sha256 = self._keep(name, path)
        price_load = scalar(
            self._connection, "select coalesce(max(load_number), 0) from price_files"
        )
        number = scalar(
            self._connection,
            "select coalesce(max(load_number), 0) + 1 from internal.holdings_loads",
        )
        load = {"load_number": number, "portfolio": self._portfolio, "name": name, "sha256": sha256}
        load |= {
            "loaded_at": utc_now(),
            "removed_at": None,
            "price_load_number": price_load,
            "dates": [],
        }
        try:
            reading = self._read(load)
        except TailhouseError:
            query = "select count(*) from internal.holdings_loads where sha256 = ?"
            if not scalar(self._connection, query, [sha256]):
                self._copy(load).unlink()
            raise
        load["shrinkage"] = self._shrinkage(load, reading.rows)
        self._loads.append(load)
        self._store(load)

    def _keep(self, name: str, path: Path) -> str:
        try:
            require_readable_size(path)
            content = path.read_bytes()
        except OSError as error:
            raise RefusalError(f"{error.strerror}.").within(name) from None
        except RefusalError as error:
            raise error.within(name) from None
        sha256 = hashlib.sha256(content).hexdigest()
        self._workspace.holdings_originals.mkdir(exist_ok=True)
        with durably_written(self._workspace.holdings_originals / sha256) as draft:
            draft.write_bytes(content)
        return sha256

    def _copy(self, load: Row) -> Path:
        return self._workspace.holdings_originals / load["sha256"]

    def _rules(self, name: str) -> HoldingsRules:
        path = self._workspace.home / name
        return holdings_rules(self._settings, self._portfolio, path, self._loaded, self._last_price)

    def _rules_hash(self, name: str) -> str:
        rules = self._rules(name)
        own = (
            rules.options.stated(),
            rules.exclude,
            rules.where,
            rules.groups,
            self._settings.value("instruments"),
        )
        return digest(str(own), sorted(self._loaded))

    def _read(self, load: Row) -> HoldingsReading:
        """Also brings the load's own facts up to date."""
        name, copy, rules = load["name"], self._copy(load), self._rules(load["name"])
        if sha256_of(copy) != load["sha256"]:
            raise TailhouseError(f"{name}: its kept copy is missing or damaged.")
        if load["dates"]:  # it is read as on the day when it was new
            rules = replace(rules, last_price_day=(max(load["dates"]) - _EPOCH).days)
        reading = read_holdings(self._workspace.home, name, rules, copy)
        day = day_in_name(Path(name).name) if name != self._source else None
        is_dated = not reading.rows["date"].null_count or day is not None
        if reading.rows["date"].null_count:
            day = day or rules.last_price_day or (utc_now().date() - _EPOCH).days
            reading = reading._replace(rows=with_date(reading.rows, day))
        load |= {"rules_hash": self._rules_hash(name), "is_dated": is_dated}
        load |= {"dates": sorted(reading.rows["date"].unique().to_pylist())}
        load |= {key: getattr(reading, key) for key in ("line_name", "excluded", "remarks")}
        self._readings[load["load_number"]] = reading
        return reading

    def _store(self, load: Row) -> None:
        self._connection.execute(
            "delete from internal.holdings_loads where load_number = ?", [load["load_number"]]
        )
        names = ", ".join(f"${name} as {name}" for name in load)
        self._connection.execute(
            f"insert into internal.holdings_loads by name select {names}", load
        )

    def _shrinkage(self, load: Row, rows: pa.Table) -> str | None:
        """Since the latest version that was whole, so a file that stays cut off stays an error."""
        whole = [e for e in self._loads if e["removed_at"] is None and not e["shrinkage"]]
        if not whole:
            return None
        last = max(reversed(whole), key=lambda each: max(each["dates"]))
        query, key = "from holdings where load_number = ? and date = ?", last["load_number"]
        earlier = self._connection.execute(query, [key, max(last["dates"])]).to_arrow_table()
        if not earlier.num_rows:
            with suppress(TailhouseError):
                earlier = (self._readings.get(key) or self._read(last)).rows
        is_open = self._copy(load).read_bytes()[-1:].isdigit()
        is_rival = last["name"] != load["name"]
        return shrinkage(self._connection, earlier, rows, is_rival=is_rival, is_open=is_open)

    def _steps_back(self) -> Iterator[str]:
        """A mistyped year would otherwise replace the history in silence."""
        kept = [each for each in self._loads if each["removed_at"] is None and each["is_dated"]]
        ends = [max(each["dates"]) for each in kept if each["name"] == kept[-1]["name"]]
        if ends[1:] and ends[-1] < ends[-2]:
            yield (
                f"{kept[-1]['name']} ends on {ends[-1]}, and has replaced a version that ran to "
                f"{ends[-2]}."
            )

    def _settle(self, present: dict[str, str | None]) -> Iterator[str]:
        """Gives each date the rows of its version. Yields the refusals of files that are there."""
        connection, portfolio = self._connection, self._portfolio
        stored = {
            number: set(dates)
            for number, dates in connection.execute(_STORED_DATES, [portfolio]).fetchall()
        }
        owners: dict[datetime.date, Row] = {}
        cut_from: dict[str, datetime.date] = {}

        def own_dates(load: Row) -> set[datetime.date]:
            end = cut_from.get(load["name"], datetime.date.max)
            return {date for date in load["dates"] if date < end and date not in owners}

        for load in (each for each in reversed(self._loads) if each["removed_at"] is None):
            number, name = load["load_number"], load["name"]
            wanted, has = own_dates(load), stored.get(number, set())
            is_outdated = load["rules_hash"] != self._rules_hash(name) or not wanted <= has
            if wanted and is_outdated and number not in self._readings:
                try:
                    self._read(load)
                    self._store(load)
                except TailhouseError as error:
                    if present.get(name) == load["sha256"]:
                        yield str(error)
                    else:
                        self._warnings.append(f"Version {number} keeps its rows, unread. {error}")
            wanted = own_dates(load)
            if number in self._readings:
                self._replace_rows(load, wanted)
            rival = owners.get(last := max(load["dates"]))
            if rival and last == max(owners) and name in present and rival["name"] != name:
                self._warnings.append(
                    f"{name} and {rival['name']} both list {last}, and only the latter counts."
                )
            owners |= dict.fromkeys(wanted, load)
            cut_from[name] = min(cut_from.get(name, datetime.date.max), *load["dates"])
        for number, dates in stored.items():
            if lost := [
                each for each in dates if owners.get(each, {}).get("load_number") != number
            ]:
                connection.execute(_DELETE_DATES, [number, lost])

    def _replace_rows(self, load: Row, dates: set[datetime.date]) -> None:
        connection, number = self._connection, load["load_number"]
        values = {"portfolio": self._portfolio, "number": number, "dates": sorted(dates)}
        values |= {"price_load": load["price_load_number"], "is_dated": load["is_dated"]}
        with registered(connection, self._readings[number].rows):
            connection.execute(_NEW_ROWS, values)
        connection.execute("delete from holdings where load_number = ?", [number])
        connection.execute(
            "insert into holdings by name from new_holdings; drop table new_holdings"
        )


def holdings_versions(connection: Connection, name: str) -> list[int]:
    """The loads of the file with this name, or the one that `name#number` means."""
    query = """
        select load_number from internal.holdings_loads
        where removed_at is null and $name in (name, name || '#' || load_number)
    """
    return [number for (number,) in connection.execute(query, {"name": name}).fetchall()]


def remove_holdings(connection: Connection, numbers: list[int]) -> None:
    """The next build gives their dates back to earlier versions."""
    query = "update internal.holdings_loads set removed_at = ? where load_number in ?"
    connection.execute(query, [utc_now(), numbers])
    connection.execute("delete from holdings where load_number in ?", [numbers])
