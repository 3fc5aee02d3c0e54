"""Finds the open, high and low that belong to each column of closes."""

from collections import defaultdict
from typing import NamedTuple

from .bars import find_bars
from .columns import ColumnProfiles
from .vocabulary import BAR_PARTS, Field, Label

_MOST_UNNAMED = 12  # columns of figures: a table with more holds several series


class BarColumns(NamedTuple):
    open: int | None
    high: int | None
    low: int | None
    # The series' other close, raw or adjusted, to which the bars may belong instead.
    other_close: int | None = None


def find_bar_columns(
    columns: ColumnProfiles, labels: dict[int, Label], chosen: dict[int, str]
) -> dict[int, BarColumns]:
    """By the loaded column whose bars they are."""
    owned: dict[str, dict[str | Field | None, int]] = defaultdict(dict)
    # Of two with one meaning, the plainer name wins: High over High (52 weeks).
    for column in sorted(labels.keys() - chosen, key=lambda at: (len(columns.name(at)), at)):
        label = labels[column]
        owned[label.owner].setdefault(label.bar_part or label.field, column)
    found = {}
    for column, symbol in chosen.items():
        label = labels.get(column, Label(None))
        is_close = label.field.is_price if label.field is not None else not symbol
        if is_close and (named := _named_bars(owned[label.owner], label.field)):
            found[column] = named
    if not found and len(chosen) == 1 and len(labels) <= _MOST_UNNAMED:
        return _unnamed_bars(columns, list(labels), next(iter(chosen)))
    return found


def _named_bars(beside: dict[str | Field | None, int], loaded: Field | None) -> BarColumns | None:
    plain = [beside.get(part) for part in BAR_PARTS]
    adjusted = [beside.get(f"adjusted {part}") for part in BAR_PARTS]
    if loaded == Field.ADJUSTED:
        raw_close = beside.get(Field.CLOSE, beside.get(Field.PRICE))
        choices = [BarColumns(*adjusted), BarColumns(*plain, raw_close)]
    else:
        choices = [BarColumns(*plain), BarColumns(*adjusted, beside.get(Field.ADJUSTED))]
    fullest = min(choices, key=lambda each: each[:3].count(None))
    return fullest if fullest[:3].count(None) < 3 else None


def _unnamed_bars(
    columns: ColumnProfiles, figures: list[int], loaded: int
) -> dict[int, BarColumns]:
    """Where no known name marks them, by how the three columns before the close move."""
    bars = find_bars(columns.start, figures)
    if not bars or bars.close is None:
        return {}
    place = figures.index(bars.close)
    before = figures[place - 3 : place]
    if loaded == bars.close:
        return {loaded: BarColumns(*before)}
    is_adjusted = bars.may_have_adjusted and loaded == figures[place + 1]
    return {loaded: BarColumns(*before, bars.close)} if is_adjusted else {}
