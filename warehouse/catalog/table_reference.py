"""Prints docs/tables.md from the SQL headers. `make docs` runs it."""

from .builtin import builtin_catalog
from .macros import builtin_macros
from .tables import Table

LAYERS = (
    "inputs",
    "returns",
    "samples",
    "fits",
    "diagnostics",
    "history",
    "backtests",
    "portfolios",
    "desks",
    "risk",
    "options",
    "record",
)

_INTRODUCTION = """\
# Tables

Every table and view in `warehouse.duckdb`, schema `main`. The same text is stored as database
comments and shown in Dagster. `make docs` generates this page from the headers in `sql/`.

A figure that could not be computed is NULL, in a row whose `status` is not `ok` and whose `reason`
says why. A doubtful figure stands, with a `warning`. Key columns are in bold. The schema
`internal` is not listed: it can change in any release, so do not query it.
"""


def table_reference() -> str:
    public = [table for table in builtin_catalog().values() if not table.is_internal]
    public.sort(key=lambda table: (LAYERS.index(table.layer), table.name))
    layers = {
        table.layer: [each for each in public if each.layer == table.layer] for table in public
    }
    lines = [_INTRODUCTION, "| Layer | Tables |", "|---|---|"]
    for layer, tables in layers.items():
        links = ", ".join(f"[{table.name}](#{table.name})" for table in tables)
        lines.append(f"| {layer} | {links} |")
    macros = [
        f"| `{macro.signature}` | {macro.description} |"
        for macro in sorted(builtin_macros())
        if "." not in macro.name
    ]
    return "\n".join(
        [*lines, "\n| Table macro | Gives |\n|---|---|", *macros, *map(_section, public)]
    )


def _section(table: Table) -> str:
    kind = "A view. " if table.is_view else ""
    lines = [f"\n## {table.name}\n", f"{kind}{table.description}\n"]
    lines += ["| Column | Type | Meaning |", "|---|---|---|"]
    for column in table.columns:
        name = f"**{column.name}**" if column.name in table.key else column.name
        meaning = column.description.replace("|", r"\|")
        lines.append(f"| {name} | {column.type} | {meaning} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(table_reference())
