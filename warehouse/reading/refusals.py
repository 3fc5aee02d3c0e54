"""Why a file is not read, and the limits past which none is."""

from collections.abc import Callable, Container, Sequence
from typing import NamedTuple, Self

from ..errors import TailhouseError
from ..shell import shell_word

MAX_FILE_BYTES = 4 * 2**30
MAX_LINE_BYTES = 2**20
MAX_COLUMNS = 20_000
MAX_PACKING_RATIO = 100  # prices pack about five to one
ALWAYS_UNPACKED_BYTES = 64 * 2**20
MAX_WORKBOOK_BYTES = 512 * 2**20
MAX_SHEET_CELLS = 10_000_000
MAX_PARQUET_CELLS = 400_000_000
MAX_JSON_BYTES = 100 * 2**20
MAX_JSON_VALUES = 5_000_000
MAX_JSON_DEPTH = 32
MAX_DISTINCT_DATES = 2_000_000
MAX_SYMBOL_LENGTH = 200

_SHOWN_CHARACTERS = 60
_SHOWN_NAMES = 6


class Option(NamedTuple):
    """A choice that a refusal advises. It is worded as a flag, unless the caller has none."""

    name: str  # as a setting spells it
    value: str = ""
    confidence: float | None = None  # of a desk's column of VaR or ES

    def __str__(self) -> str:
        value = f"{self.value}={self.confidence}" if self.confidence else self.value
        return f"--{self.name.replace('_', '-')} {value}".rstrip()


Cause = str | Sequence[str | Option]


class RefusalError(TailhouseError):
    """The cause, and the line if there is one. Whoever knows the sheet or file adds its name."""

    def __init__(self, cause: Cause, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause: list[str | Option] = [cause] if isinstance(cause, str) else list(cause)
        self.line = line
        self.line_word = "line"
        self.is_of_file = False  # whether the line only shows what is wrong with them all
        self.places: list[str] = []

    def within(self, place: str) -> Self:
        self.places.insert(0, place)
        return self

    def word_options(self, names: Container[str], wording: Callable[[Option], str]) -> bool:
        """Word the advised options of these names another way. Return whether there were any."""
        before = self.cause
        self.cause = [
            wording(part) if isinstance(part, Option) and part.name in names else part
            for part in before
        ]
        return self.cause != before

    def __str__(self) -> str:
        places = [*self.places, f"{self.line_word} {self.line}"] if self.line else self.places
        cause = "".join(map(str, self.cause))
        return f"{', '.join(places)}: {cause}" if places else cause


class NoTableError(RefusalError):
    """There are no dated figures here at all, as on a workbook's sheet of notes."""


class RowsBelowError(RefusalError):
    """Dated rows follow the end of the table. They may be another table."""


def quoted(text: str) -> str:
    """A user's text for a message, cut if it is long."""
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "...")


def listed(names: list[str]) -> str:
    """The first few names for a message, and how many more there are."""
    shown = ", ".join(map(quoted, names[:_SHOWN_NAMES]))
    more = len(names) - _SHOWN_NAMES
    return f"{shown} and {more} more" if more > 0 else shown


def price_column_flags(names: list[str]) -> str:
    """The flags that load these columns, ready to paste."""
    if len(names) > _SHOWN_NAMES:
        return "a --price-column for each"
    return " ".join(f"--price-column {shell_word(name)}" for name in names)


def require_few_columns(count: int, line: int | None = None) -> None:
    if count > MAX_COLUMNS:
        raise RefusalError(f"{count:,} columns are past the limit of {MAX_COLUMNS:,}.", line)
