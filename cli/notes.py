"""Why figures are missing or deserve doubt: each cause once, with whom it concerns."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..warehouse.duck import Row
from .terminal import print_paragraph

_MOST_NOTES = 30
_MOST_NAMES = 5
_TOO_SHORT = (
    " Forecasts start at history.min_window returns (250 by default), or at the model's own "
    "minimum if that is more. The table risk_estimates covers shorter samples."
)


class Subject(NamedTuple):
    """A row that is shown, such as a symbol's short side, and what is to be said of it."""

    name: str
    causes: Sequence[str | None]
    part: str = ""


def forecast_causes(row: Row) -> list[str]:
    """The reason of a row like those of `latest_risk`, and its `warnings`."""
    is_young = row["status"] == "too_short" and row.get("n") == 0
    reasons = [row["reason"] + _TOO_SHORT * is_young] if row["reason"] else []
    return [*reasons, *row["warnings"]]


def grouped_notes(subjects: Iterable[Subject]) -> list[str]:
    """Where a cause concerns only some parts of a name, they follow the name."""
    all_parts: dict[str, set[str]] = defaultdict(set)
    concerned: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, causes, part in subjects:
        all_parts[name].add(part)
        for cause in dict.fromkeys(filter(None, causes)):
            concerned[cause][name].append(part)
    notes = []
    for cause, parts_by_name in concerned.items():
        names = [
            name if set(parts) == all_parts[name] else f"{name} ({_listed(parts)})"
            for name, parts in parts_by_name.items()
        ]
        notes.append(f"{_listed(names)}: {cause}")
    return notes


def print_notes(subjects: Iterable[Subject]) -> None:
    notes = grouped_notes(subjects)
    for text in notes[:_MOST_NOTES]:
        print_paragraph(text, indent="  ")
    if len(notes) > _MOST_NOTES:
        print(f"There are {len(notes) - _MOST_NOTES} more such notes; --format csv has them all.")


def _listed(names: Sequence[str]) -> str:
    if len(names) <= _MOST_NAMES + 1:
        return ", ".join(names)
    return f"{', '.join(names[:_MOST_NAMES])} and {len(names) - _MOST_NAMES} more"
