"""Printing for people. Users' text is shown as text: never as markup or control codes."""

import io
import re
import sys
import textwrap
from collections.abc import Collection, Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

_LINE_LENGTH = 100
_CONTROL_CODES = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    return _CONTROL_CODES.sub(lambda code: f"\\x{ord(code[0]):02x}", text)


def escape_what_cannot_be_shown() -> None:
    """A character that the terminal's encoding lacks is printed as its code, as on stderr."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def print_in_utf8() -> None:
    """For output that a program reads, in which every name must arrive whole."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")


def plain_console(*, stderr: bool = False, width: int | None = None) -> Console:
    return Console(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)


def note(message: str) -> None:
    print(printable(message), file=sys.stderr)


def print_paragraph(text: str, indent: str = "") -> None:
    """`indent` goes before every line but the first."""
    print(_wrapped(text, "", indent))


def print_facts(facts: Sequence[tuple[str, str]]) -> None:
    """Each text beside its title."""
    width = max((len(title) for title, _ in facts), default=0) + 2
    for title, text in facts:
        print(_wrapped(text, f"  {title:{width}}", " " * (width + 2)))


def _wrapped(text: str, first: str, later: str) -> str:
    # A date stays on one line.
    return textwrap.fill(
        printable(text),
        _LINE_LENGTH,
        initial_indent=first,
        subsequent_indent=later,
        break_on_hyphens=False,
    )


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], right: Collection[int] = ()
) -> None:
    """Print at full width: a figure cut to fit the terminal would be a wrong one."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        table.add_column(_cell(header), justify="right" if index in right else "left")
    for row in rows:
        table.add_row(*map(_cell, row))
    console = plain_console(width=100_000)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def _cell(text: str) -> str:
    """Escaped before the columns are measured, so that they stay in line."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)
