"""The rows that each load read, kept as Parquet, so that no later reader has to agree with it."""

import hashlib
import json
from collections.abc import Iterable
from functools import cached_property
from itertools import starmap
from pathlib import Path

import numpy as np
import pyarrow as pa

from ..digests import digest
from ..files import durably_written
from ..reading.prices.currencies import Currencies, CurrencySpan
from ..reading.prices.files import Reading
from ..reading.prices.series import SeriesSet, bars_in
from ..workspace import Workspace
from .journal import Load

_SOURCE_FACTS = {"format": "answer of a source"}


class KeptRows:
    """A file for each load, named after the load and then after its own hash."""

    def __init__(self, workspace: Workspace) -> None:
        self._folder = workspace.kept_rows

    @cached_property
    def _paths(self) -> dict[str, Path]:
        return {path.name.partition(".")[0]: path for path in self._folder.glob("[0-9]*.parquet")}

    def find(self, load: Load) -> tuple[Path, str] | None:
        """Its file, and the hash that this has unless it is damaged."""
        path = self._paths.get(_name_of(load))
        return path and (path, path.stem.partition(".")[2])

    def keep(self, load: Load, reading: Reading) -> Path:
        content, name = to_parquet(reading), _name_of(load)
        path = self._folder / f"{name}.{hashlib.sha256(content).hexdigest()}.parquet"
        self._folder.mkdir(exist_ok=True)
        with durably_written(path) as draft:
            draft.write_bytes(content)
        self._paths[name] = path
        return path

    def sweep(self, loads: Iterable[Load]) -> None:
        """Delete all else. An original that no load names is set aside, and has the same rows."""
        wanted = {self._paths.get(_name_of(load)) for load in loads}
        for path in set(self._folder.glob("*")) - wanted:
            path.unlink()


def _name_of(load: Load) -> str:
    """A number alone would not do: two copies of a workspace can give it to different loads."""
    return f"{load.number:08}-{digest(load.sha256, load.at)}"


def to_parquet(reading: Reading) -> bytes:
    import pyarrow.parquet

    stream = pa.BufferOutputStream()
    about = {"currencies": json.dumps(reading.currencies), "facts": json.dumps(reading.facts)}
    table = reading.series.to_arrow(with_bars=True).replace_schema_metadata(about)
    pyarrow.parquet.write_table(table, stream, compression="zstd")
    return stream.getvalue().to_pybytes()


def from_parquet(path: Path, load: Load) -> Reading:
    import pyarrow.parquet

    table = pyarrow.parquet.read_table(path)
    symbols = table["symbol"].cast(pa.string()).combine_chunks().dictionary_encode()
    series = SeriesSet(
        symbols.dictionary.to_pylist(),
        np.bincount(symbols.indices.to_numpy()),
        table["date"].cast(pa.int32()).to_numpy(),
        table["price"].to_numpy(),
        bars_in(table),
    )
    about = {name: json.loads(text) for name, text in (table.schema.metadata or {}).items()}
    marked, facts = about.get(b"currencies", {}), about.get(b"facts", _SOURCE_FACTS)
    spans = {symbol: list(starmap(CurrencySpan, each)) for symbol, each in marked.items()}
    return Reading(
        series, load.holds_returns, load.is_named_after_file, facts, spans, load.value_kind
    )


def source_reading(
    series: SeriesSet, currencies: Currencies, *, holds_returns: bool, value_kind: str = "prices"
) -> Reading:
    return Reading(series, holds_returns, False, dict(_SOURCE_FACTS), currencies, value_kind)


def rows_hash(reading: Reading) -> str:
    """Of its series and currencies, whichever version of a library stores them."""
    series = reading.series
    digest = hashlib.sha256(repr((series.symbols, series.counts.tolist())).encode())
    digest.update(series.days.tobytes())
    digest.update(series.values.tobytes())
    if series.bars is not None:
        digest.update(series.bars.tobytes())
    if reading.currencies:
        digest.update(json.dumps(reading.currencies, sort_keys=True).encode())
    return digest.hexdigest()
