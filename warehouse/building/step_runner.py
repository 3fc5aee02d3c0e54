"""Brings one step's tables up to date: read, compute, check, write."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain

import pyarrow as pa

from ..catalog.parsing import parse
from ..catalog.tables import Table
from ..duck import Connection, scalar, transaction
from ..errors import TailhouseError
from ..storage.fingerprints import WHOLE, Fingerprint
from . import store
from .batch_readers import Readers, open_readers
from .build import Build, StepOutcome
from .checks import note_all_rows_checked, require_new_rows
from .code_hashes import code_hash
from .freshness import Plan, plan_step
from .queries import run_for_symbols, run_in_bulk, run_query
from .rows import split_by_symbol, to_arrow
from .step import Job, Results, SeriesStep, Since, SourceContext, SourceStep, Step, WholeStep
from .workers import map_in_order, past_the_gil

# With fewer, handing each small query between DuckDB's threads costs more than it saves.
FEWEST_PRICES_FOR_THREADS = 20_000
# How many symbols are being read at any time: by a query, and by one for a bulk input.
_SYMBOLS_AT_ONCE, _BULK_SYMBOLS_AT_ONCE = 64, 12
# Results are written, and committed, whenever this much has gathered. It bounds a build's memory.
_WRITE_BYTES = 128 * 2**20
_STARTS = pa.schema({"symbol": pa.string(), "model": pa.string(), "as_of": pa.date32()})


@dataclass(frozen=True)
class _Computed:
    symbols: Sequence[str]
    rows: dict[str, pa.Table]
    starts: dict[str, pa.Table] = field(default_factory=dict)  # where `Since` rows begin


def run_step(build: Build, step: Step) -> bool:
    """Run it, once in a build. Return whether any table changed."""
    if step.name in build.outcomes:
        return False
    run_upstream(build, step.reads)
    for maker in build.pipeline.makers(build.catalog[step.name].unpacks):
        run_step(build, maker)
    outcome = build.outcomes[step.name] = _run(build, step)
    return outcome.has_changed


def run_upstream(build: Build, reads: Iterable[str]) -> None:
    """Run the steps behind these tables that this build is to run, in whatever order it was asked.

    Internal tables count as part of what reads them: someone who asks for the view
    `var_es_history` alone means the forecasts behind it.
    """
    pipeline, reads = build.pipeline, list(reads)
    for step in pipeline.upstream(reads):
        is_part = pipeline.is_internal(step) and not set(reads).isdisjoint(step.tables)
        if is_part or not build.selected_tables.isdisjoint(step.tables):
            run_step(build, step)


def _run(build: Build, step: Step) -> StepOutcome:
    _ = build.passed_checks  # outdated passes are forgotten before any row is written
    if isinstance(step, SourceStep):
        return StepOutcome(_run_source(build, step))
    if build.catalog[step.name].is_view:
        return StepOutcome(False)  # it is always as fresh as its tables
    plan = plan_step(build, step, full=build.request.full)
    if build.pipeline.is_by_symbol(step):
        _run_by_symbol(build, step, plan)
        return StepOutcome(plan.has_work, series_computed=len(plan.stale))
    if plan.has_work:
        _run_whole(build, step, plan)
    return StepOutcome(plan.has_work)


def _run_source(build: Build, step: SourceStep) -> bool:
    connection, settings = build.connection, build.settings
    with transaction(connection):
        step.load(
            SourceContext(connection, build.workspace, settings, build.request, build.progress)
        )
        outputs = build.pipeline.outputs(step)
        changed = [table for table in outputs if build.fingerprints.write_content(table)]
        for table in changed:
            require_new_rows(connection, settings, table)
            note_all_rows_checked(build, table)
    if scalar(connection, "select count(*) from prices") < FEWEST_PRICES_FOR_THREADS:
        connection.execute("set threads = 1")
    return bool(changed)


def _run_whole(build: Build, step: Step, plan: Plan) -> None:
    connection, settings = build.connection, build.settings
    results = {}
    if isinstance(step, WholeStep):
        inputs = {name: run_query(connection, sql, settings) for name, sql in step.inputs.items()}
        results = step.compute(replace(_job(build, step, plan, inputs), home=build.workspace.home))
    with transaction(connection):
        for table in build.pipeline.outputs(step):
            if table.query:
                store.replace_by_query(connection, settings, table)
            else:
                rows = to_arrow(table, results[table.name])
                store.replace_rows(connection, settings, table, rows)
            if table.query or len(results[table.name]):
                note_all_rows_checked(build, table)
            build.fingerprints.write_content(table, plan.code_hash, plan.stale[WHOLE])


def _run_by_symbol(build: Build, step: Step, plan: Plan) -> None:
    if plan.removed:
        _write(build, step, plan, [_Computed(plan.removed, {})])
    if not plan.stale:
        return
    with open_readers(build.connection) as readers:
        if isinstance(step, SeriesStep):
            _compute_all(build, step, plan, _jobs(build, step, plan, readers))
        else:
            _write_all(build, step, plan, _query_batches(build, step, plan, readers))


def _compute_all(build: Build, step: SeriesStep, plan: Plan, jobs: Iterable[Job]) -> None:
    outputs = {table.name: table for table in build.pipeline.outputs(step)}
    compute = partial(_compute, step.compute, code_hash(step.compute), outputs)
    with past_the_gil(build.workers, len(plan.stale) if step.holds_gil else 0) as workers:
        _write_all(build, step, plan, map_in_order(workers, compute, jobs))


def _write_all(build: Build, step: Step, plan: Plan, results: Iterable[_Computed]) -> None:
    gathered: list[_Computed] = []
    done = size = 0
    for computed in results:
        gathered.append(computed)
        done += len(computed.symbols)
        size += sum(rows.nbytes for rows in computed.rows.values())
        build.progress.step(step.name, done, len(plan.stale))
        if size >= _WRITE_BYTES or done == len(plan.stale):
            _write(build, step, plan, gathered)
            gathered, size = [], 0


def _query_batches(build: Build, step: Step, plan: Plan, readers: Readers) -> Iterator[_Computed]:
    table = build.catalog[step.name]
    query = f"select * from ({table.query}\n) order by {', '.join(table.key)}"

    def read(cursor: Connection, symbols: list[str]) -> _Computed:
        rows = run_for_symbols(cursor, query, build.settings, build.catalog, symbols)
        return _Computed(symbols, {step.name: rows})

    return readers.in_batches(read, plan.stale, _SYMBOLS_AT_ONCE)


def _job(build: Build, step: Step, plan: Plan, inputs: Mapping[str, pa.Table]) -> Job:
    settings = build.settings
    return Job(inputs, settings.only(step.settings), step.models(settings), plan.model_hashes)


def _jobs(build: Build, step: SeriesStep, plan: Plan, readers: Readers) -> Iterator[Job]:
    common = _job(build, step, plan, {})
    own = {name for name, query in step.inputs.items() if {*parse(query).tables} & {*step.tables}}
    streams = {
        name: _rows_of_each(build, readers, query, plan.stale, is_bulk=name in step.bulk_inputs)
        for name, query in step.inputs.items()
    }
    for symbol in sorted(plan.stale):
        inputs = {name: next(stream) for name, stream in streams.items()}
        if symbol not in plan.resumable:
            inputs |= {name: inputs[name].slice(0, 0) for name in own}
        yield replace(common, inputs=inputs, symbol=symbol)


def _rows_of_each(
    build: Build, readers: Readers, query: str, symbols: Iterable[str], *, is_bulk: bool
) -> Iterator[pa.Table]:
    """In the symbols' sorted order."""
    run = run_in_bulk if is_bulk else run_for_symbols

    def read(cursor: Connection, batch: list[str]) -> Iterable[pa.Table]:
        rows = run(cursor, query, build.settings, build.catalog, batch)
        return split_by_symbol(rows, batch).values()

    at_once = _BULK_SYMBOLS_AT_ONCE if is_bulk else _SYMBOLS_AT_ONCE
    return chain.from_iterable(readers.in_batches(read, symbols, at_once))


def _compute(
    compute: Callable[[Job], Results], expected_hash: str, outputs: Mapping[str, Table], job: Job
) -> _Computed:
    """Runs on a worker, whose figures will be stored as those of the building process's code."""
    models = {name: code_hash(model) for name, model in job.models.items()}
    if (code_hash(compute), models) != (expected_hash, job.model_hashes):
        raise TailhouseError(
            "A worker runs another version of Tailhouse, or of a library, than this build."
        )
    computed = _Computed([job.symbol], {})
    for name, result in compute(job).items():
        rows = result.rows if isinstance(result, Since) else result
        rows = computed.rows[name] = to_arrow(outputs[name], rows)
        if isinstance(result, Since):
            named = [
                {"symbol": job.symbol, "model": model, "as_of": as_of}
                for model, as_of in result.as_of.items()
            ]
            # With the new rows' own dates, no stored row can stay to share a key with one.
            own = rows.select(_STARTS.names).cast(_STARTS)
            computed.starts[name] = pa.concat_tables([pa.Table.from_pylist(named, _STARTS), own])
    return computed


def _write(build: Build, step: Step, plan: Plan, results: list[_Computed]) -> None:
    """Rows and their fingerprints commit together, so a killed build resumes where it stopped."""
    connection = build.connection
    fingerprints = {
        symbol: Fingerprint(plan.code_hash, input_hash, input_hash)
        if (input_hash := plan.stale.get(symbol))
        else None
        for computed in results
        for symbol in computed.symbols
    }
    with transaction(connection):
        for table in build.pipeline.outputs(step):
            name = table.name
            is_empty = not (
                build.fingerprints[name] or scalar(connection, f"select true from {name} limit 1")
            )
            if not is_empty:
                _delete_replaced(connection, table, results)
            if parts := [each.rows[name] for each in results if len(each.rows.get(name, ()))]:
                rows = pa.concat_tables(parts, promote_options="permissive")
                store.insert_rows(connection, build.settings, table, rows)
                if is_empty:
                    note_all_rows_checked(build, table)
        build.fingerprints.write(dict.fromkeys(step.tables, fingerprints))


def _delete_replaced(connection: Connection, table: Table, results: list[_Computed]) -> None:
    if starts := [each.starts[table.name] for each in results if table.name in each.starts]:
        store.delete_since(connection, table, pa.concat_tables(starts))
    whole = [each for each in results if table.name not in each.starts]
    store.delete_symbols(connection, table, [symbol for each in whole for symbol in each.symbols])
