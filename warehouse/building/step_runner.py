"""Brings one step's tables up to date: read, compute, check, write."""

import datetime
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import pyarrow as pa

from ...assets.pipeline import pipeline
from ..catalog.tables import catalog, tables_in
from ..duck import transaction
from ..storage.fingerprints import WHOLE, Fingerprint, fingerprint_content, write_fingerprints
from . import store
from .build import Build
from .checks import require_checks
from .freshness import Plan, is_by_symbol, plan_step
from .queries import run_query
from .rows import split_by_symbol, to_arrow
from .step import Job, Results, SeriesStep, Since, SourceStep, Step, WholeStep
from .workers import map_in_order

_SQL_BATCH_SIZE = 64
# Results are written, and committed, whenever this much has gathered. It bounds a build's memory.
_WRITE_BYTES = 128 * 2**20


@dataclass(frozen=True)
class _Computed:
    symbols: Sequence[str]
    rows: dict[str, pa.Table]
    since: dict[str, datetime.date] = field(default_factory=dict)


def run_step(build: Build, step: Step) -> bool:
    """Run it, once in a build. Return whether any table changed."""
    if step.name in build.steps_run:
        return False
    build.steps_run.add(step.name)
    # Internal tables are part of the assets that read them: someone who materializes the view
    # `var_es_history` alone means the forecasts behind it.
    for earlier in pipeline():
        is_read = not set(earlier.tables).isdisjoint(step.reads)
        if is_read and all(table.is_internal for table in earlier.outputs):
            run_step(build, earlier)
    if isinstance(step, SourceStep):
        return _run_source(build, step)
    if step.outputs[0].is_view:
        return False  # defined when the database is opened, and always as fresh as its tables
    plan = plan_step(build, step, full=build.request.full)
    if not plan.has_work:
        return False
    if is_by_symbol(step):
        _run_by_symbol(build, step, plan)
    else:
        _run_whole(build, step, plan)
    return True


def _run_source(build: Build, step: SourceStep) -> bool:
    with transaction(build.connection):
        step.load(build)
        changed = False
        for table in step.outputs:
            if fingerprint_content(build.connection, table, "", ""):
                require_checks(build.connection, table)
                changed = True
    return changed


def _run_whole(build: Build, step: Step, plan: Plan) -> None:
    connection, settings = build.connection, build.settings
    inputs = {name: run_query(connection, query, settings) for name, query in step.inputs.items()}
    if isinstance(step, WholeStep):
        results = step.compute(Job(inputs, settings.only(step.settings), home=build.workspace.home))
    else:
        results = {step.name: inputs["rows"]}
    with transaction(connection):
        for table in step.outputs:
            store.delete_all(connection, table)
            store.insert_rows(connection, table, to_arrow(table, results[table.name]))
            fingerprint_content(connection, table, plan.recipe, plan.stale[WHOLE])


def _run_by_symbol(build: Build, step: Step, plan: Plan) -> None:
    if plan.removed:
        _write(build, step, plan, [_Computed(plan.removed, {})])
    if isinstance(step, SeriesStep):
        results = map_in_order(
            build.workers, partial(_compute, step.compute), _jobs(build, step, plan)
        )
    else:
        results = _query_batches(build, step, plan)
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


def _batches(symbols: Iterable[str], size: int) -> Iterator[list[str]]:
    ordered = sorted(symbols)
    return (ordered[start : start + size] for start in range(0, len(ordered), size))


def _query_batches(build: Build, step: Step, plan: Plan) -> Iterator[_Computed]:
    table = step.outputs[0]
    query = f"select * from (\n{table.query}\n) order by {', '.join(table.key)}"
    for symbols in _batches(plan.stale, _SQL_BATCH_SIZE):
        rows = run_query(build.connection, query, build.settings, symbols)
        yield _Computed(symbols, {step.name: rows})


def _jobs(build: Build, step: SeriesStep, plan: Plan) -> Iterator[Job]:
    settings = build.settings.only(step.settings)
    own = {name for name, query in step.inputs.items() if set(tables_in(query)) & set(step.tables)}
    for symbols in _batches(plan.stale, step.batch_size):
        split = {
            name: split_by_symbol(
                run_query(build.connection, query, build.settings, symbols), symbols
            )
            for name, query in step.inputs.items()
        }
        for symbol in symbols:
            inputs = {name: parts[symbol] for name, parts in split.items()}
            if symbol not in plan.resumable:
                inputs |= {name: inputs[name].slice(0, 0) for name in own}
            yield Job(inputs, settings, symbol)


def _compute(compute: Callable[[Job], Results], job: Job) -> _Computed:
    computed = _Computed([job.symbol], {})
    for name, result in compute(job).items():
        if isinstance(result, Since):
            computed.since[name] = result.as_of
        rows = result.rows if isinstance(result, Since) else result
        computed.rows[name] = to_arrow(catalog()[name], rows)
    return computed


def _write(build: Build, step: Step, plan: Plan, results: list[_Computed]) -> None:
    """Rows and their fingerprints commit together, so a killed build resumes where it stopped."""
    connection = build.connection
    symbols = [symbol for computed in results for symbol in computed.symbols]
    fingerprints = {
        symbol: Fingerprint(plan.recipe, made_from, made_from)
        if (made_from := plan.stale.get(symbol))
        else None
        for symbol in symbols
    }
    with transaction(connection):
        for table in step.outputs:
            name = table.name
            since = {each.symbols[0]: each.since[name] for each in results if name in each.since}
            store.delete_since(connection, table, since)
            store.delete_symbols(connection, table, [each for each in symbols if each not in since])
            if parts := [each.rows[name] for each in results if len(each.rows.get(name, ()))]:
                rows = pa.concat_tables(parts, promote_options="permissive")
                store.insert_rows(connection, table, rows)
            write_fingerprints(connection, name, fingerprints)
