"""The journal: every load and removal, in order. With the kept originals it makes the tables.

A command's entries are written as one file, after all of its input has been read and before the
database commits. From then on they count: a database that lacks them catches up from the file.
"""

import dataclasses
import json
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple, Self

from ..errors import TailhouseError
from ..files import durably_written
from ..storage.fingerprints import utc_now
from ..workspace import Workspace

INBOX, SOURCE = "inbox", "source"


@dataclass(frozen=True, kw_only=True)
class Load:
    number: int
    name: str
    origin: str  # INBOX, SOURCE, or the folder of a file named on the command line
    sha256: str  # names the kept original
    size: int
    configured: dict[str, Any] = field(default_factory=dict)  # reading options in tailhouse.toml
    given: dict[str, Any] = field(default_factory=dict)  # and on the command line
    holds_returns: bool = False
    value_kind: str = "prices"  # or `levels` or `profits`
    is_named_after_file: bool = False
    follows_first_rules: bool = False  # the first release read it, into storage format 1
    replaces: int | None = None  # an earlier reading of the same bytes
    precedence: int  # its number, or the precedence of the load that it replaces
    left_out: list[str] = field(default_factory=list)  # removed symbols that it does not bring back
    # Of the rows read: a file's, or a source's whole answer, whose original holds only the news.
    result_hash: str = ""
    at: str = field(default_factory=lambda: utc_now().isoformat())

    @property
    def options(self) -> dict[str, Any]:
        return self.configured | self.given

    @property
    def place(self) -> tuple[str, str]:
        return self.origin, self.name


@dataclass(frozen=True, kw_only=True)
class Removal:
    number: int
    symbols: list[str]
    loads: list[int]
    is_loss: bool = False  # the loads' originals were gone, and the user chose to go on


Entry = Load | Removal


def to_json(entry: Entry) -> str:
    return json.dumps({"action": type(entry).__name__.lower(), **dataclasses.asdict(entry)})


@cache  # a build reads each entry from every copy
def from_json(text: str) -> Entry:
    fields = json.loads(text)
    if (action := fields.pop("action")) == "load":
        fields.setdefault("follows_first_rules", True)
    return {"load": Load, "removal": Removal}[action](**fields)


class JournalFile(NamedTuple):
    path: Path
    last_number: int  # as its name says
    entries: dict[int, Entry]  # those that can be read
    is_whole: bool


@dataclass(frozen=True)
class Journal:
    folder: Path

    @classmethod
    def of(cls, workspace: Workspace) -> Self:
        return cls(workspace.originals)

    def append(self, entries: list[Entry]) -> None:
        if entries:
            with durably_written(self.folder / f"{entries[-1].number:08}.jsonl") as draft:
                draft.write_text("".join(f"{to_json(entry)}\n" for entry in entries), "utf-8")

    def restore(self, entries: list[Entry]) -> None:
        """Write these entries again, one file for each unbroken run of numbers."""
        ordered = enumerate(sorted(entries, key=lambda entry: entry.number))
        for _, run in groupby(ordered, key=lambda pair: pair[1].number - pair[0]):
            self.append([entry for _, entry in run])

    def files(self, after: int = 0) -> list[JournalFile]:
        """In order. Each is named after its last entry, so older ones need not be opened."""
        try:
            paths = list(self.folder.iterdir()) if self.folder.exists() else []
            paths = [path for path in paths if path.suffix == ".jsonl" and path.stem.isdecimal()]
            return [_read(path) for path in sorted(paths) if int(path.stem) > after]
        except OSError as error:
            raise TailhouseError(
                f"Cannot read {error.filename or self.folder}: {error.strerror}. Mend that, and "
                "build again. Nothing was changed."
            ) from error

    def after(self, number: int) -> list[Entry]:
        entries: dict[int, Entry] = {}
        for file in self.files(number):
            if not file.is_whole:
                raise TailhouseError(f"{file.path} was damaged during this build. Build again.")
            entries |= file.entries
        return [entries[each] for each in sorted(entries) if each > number]


def _read(path: Path) -> JournalFile:
    lines, last, entries = path.read_bytes().splitlines(), int(path.stem), {}
    for line in lines:
        with suppress(ValueError, KeyError, TypeError, AttributeError):
            entry = from_json(line.decode())
            if entry.number in range(1, last + 1):
                entries[entry.number] = entry
    is_whole = bool(lines) and list(entries) == list(range(last - len(lines) + 1, last + 1))
    return JournalFile(path, last, entries, is_whole)
