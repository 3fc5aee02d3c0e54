"""Which parts of a step's tables are out of date."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..catalog.parsing import parse
from ..digests import digest
from ..files import sha256_of
from ..storage.fingerprints import WHOLE
from .build import Build
from .code_hashes import code_hash
from .step import SeriesStep, Step

_TODAY = {"current_date", "today"}
_EVER_CHANGING = {
    *("now", "current_timestamp", "get_current_timestamp", "transaction_timestamp", "age", "ago"),
    *("current_time", "get_current_time", "localtime", "localtimestamp"),
    *("current_localtime", "current_localtimestamp"),
    *("random", "uuid", "uuidv4", "uuidv7", "gen_random_uuid"),
}


@dataclass(frozen=True)
class Plan:
    """The work that would bring one step's tables up to date."""

    code_hash: str
    model_hashes: Mapping[str, str]
    stale: dict[str, str]  # the input hash of each part to compute
    removed: list[str]  # symbols that are stored and no longer exist
    resumable: set[str]  # symbols whose stored rows came from the same code and settings

    @property
    def has_work(self) -> bool:
        return bool(self.stale or self.removed)


def plan_step(build: Build, step: Step, *, full: bool = False) -> Plan:
    """Compare what the step's rows would now be made from with what they were made from."""
    settings, queries = build.settings, step.inputs.values()
    names = (*step.settings, *(name for query in queries for name in parse(query).settings))
    code = digest(build.pipeline.code_version(step), [settings.value(name) for name in names])
    models = {name: code_hash(model) for name, model in step.models(settings).items()}
    outside = outside_inputs(build, queries, step.files(settings))
    by_symbol = build.pipeline.is_by_symbol(step)
    common, shared = (
        digest(code, models, outside),
        step.shared_reads if isinstance(step, SeriesStep) else [],
    )
    if shared:
        common = input_hashes(build, common, shared)[WHOLE]
    own = [name for name in step.reads if name not in shared]
    wanted = input_hashes(build, common, own, by_symbol=by_symbol)
    found = build.fingerprints
    stored = found[step.name]
    # A table that a new version emptied has lost its fingerprints, though its siblings have not.
    intact = {
        part: known
        for part, known in stored.items()
        if not full and all(part in found[table] for table in step.tables)
    }
    return Plan(
        code_hash=code,
        model_hashes=models,
        stale={
            part: input_hash
            for part, input_hash in wanted.items()
            if part not in intact or intact[part].input_hash != input_hash
        },
        removed=sorted(stored.keys() - wanted.keys() - {WHOLE}) if by_symbol else [],
        resumable={part for part, known in intact.items() if known.code_hash == code},
    )


def outside_inputs(build: Build, queries: Iterable[str], files: Iterable[str]) -> str:
    """A hash of what queries read from outside the warehouse: files, and the clock."""
    parsed = [parse(query) for query in queries]
    read = build.catalog.through_views(name for query in parsed for name in query.tables)
    parsed += [parse(table.query) for table in read if table.is_view]
    functions = {name for query in parsed for name in query.functions}
    return digest(
        [(name, sha256_of(build.workspace.home / name)) for name in files],
        build.opened_at.date() if functions & _TODAY else None,
        build.opened_at if functions & _EVER_CHANGING else None,
    )


def input_hashes(
    build: Build, common: str, reads: Iterable[str], *, by_symbol: bool = False
) -> dict[str, str]:
    """For each part that ought to exist, a hash of `common` and of the rows that it reads."""
    tables = build.catalog.stored_tables(reads)
    found = build.fingerprints
    split = [table.name for table in tables if by_symbol and table.is_by_symbol]
    shared = [
        sorted((part, known.output_hash) for part, known in found[table.name].items())
        for table in tables
        if table.name not in split
    ]
    common = digest(common, shared)
    if not by_symbol:
        return {WHOLE: common}
    symbols = {s for name in split for s, known in found[name].items() if known.output_hash} - {
        WHOLE
    }
    return {
        symbol: digest(
            common,
            [((known := found[name].get(symbol)) and known.output_hash) or None for name in split],
        )
        for symbol in sorted(symbols)
    }


def data_version(build: Build, name: str) -> str:
    """A hash that changes whenever the rows of this table or view may have."""
    versions = [table.version for table in build.catalog.through_views([name])]
    return input_hashes(build, digest(versions), [name])[WHOLE]
