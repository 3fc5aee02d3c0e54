"""Every step, in an order that runs each after those it reads."""

import importlib
import pkgutil
from functools import cache
from graphlib import TopologicalSorter

from ..warehouse.building.step import SqlStep, Step
from ..warehouse.catalog.tables import catalog
from . import steps


@cache
def pipeline() -> tuple[Step, ...]:
    found: list[Step] = [
        SqlStep(tables=(table.name,), inputs={"rows": table.query})
        for table in catalog().values()
        if table.query
    ]
    for module in pkgutil.iter_modules(steps.__path__):
        found += getattr(importlib.import_module(f"{steps.__name__}.{module.name}"), "STEPS", [])
    maker = {table: step for step in found for table in step.tables}
    graph = {step.name: [maker[table].name for table in step.reads] for step in found}
    return tuple(maker[name] for name in TopologicalSorter(graph).static_order())


@cache
def daily_tables() -> frozenset[str]:
    """What the light job builds: the prices, the history, the backtests, and all they read."""
    wanted: set[str] = set()
    for step in reversed(pipeline()):
        if step.outputs[0].layer in ("inputs", "returns", "history", "backtests") or wanted & {
            *step.tables
        }:
            wanted.update(step.tables, step.reads)
    return frozenset(wanted)
