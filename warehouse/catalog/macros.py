"""The macros that the published file holds, from the files in the package's sql/macros/."""

import re
from functools import cache
from graphlib import TopologicalSorter
from typing import NamedTuple

from ...sql import DIRECTORY
from .sql_files import read_sql_file

MACROS = DIRECTORY / "macros"
_HEAD = re.compile(r"create macro ([\w.]+)\((.*?)\) as( table)?")


class Macro(NamedTuple):
    name: str  # with its schema if it is internal
    parameters: str
    kind: str  # as SQL names it: `macro`, or `macro table`
    description: str
    statement: str

    @property
    def signature(self) -> str:
        return f"{self.name}({self.parameters})"


@cache
def builtin_macros() -> list[Macro]:
    """Each after those that it calls."""
    macros = {}
    for file in map(read_sql_file, sorted(MACROS.rglob("*.sql"))):
        if not (head := _HEAD.match(statement := file.query.strip())):
            raise file.error("it must begin with `create macro`.")
        kind = f"macro{head[3] or ''}"
        macros[head[1]] = Macro(head[1], head[2], kind, file.description, statement)
    calls = {
        name: [other for other in macros if other != name and f"{other}(" in macro.statement]
        for name, macro in macros.items()
    }
    return [macros[name] for name in TopologicalSorter(calls).static_order()]
