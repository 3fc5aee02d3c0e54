"""Finds the open, high and low that belong to each column of closes."""

from collections import defaultdict
from typing import NamedTuple

from ..tables.column_profiles import ColumnProfiles
from ..vocabulary import BAR_PARTS, Field, Label
from .unnamed_bars import find_bars

_MOST_UNNAMED = 12  # columns of figures: a table with more holds several series


class BarColumns(NamedTuple):
    open: int | None
    high: int | None
    low: int | None
    # The series' other close, raw or adjusted, to which the bars may belong instead.
    other_close: int | None = None
    is_named_for_other: bool = False  # as High is for Close, where Adj Close is loaded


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
    own, other, other_close = plain, adjusted, beside.get(Field.ADJUSTED)
    if loaded == Field.ADJUSTED:
        own, other, other_close = adjusted, plain, beside.get(Field.CLOSE, beside.get(Field.PRICE))
    opens, highs, lows = fullest = min(own, other, key=lambda each: each.count(None))
    if fullest.count(None) == len(BAR_PARTS):
        return None
    return BarColumns(opens, highs, lows, other_close, fullest is other)


def _unnamed_bars(
    columns: ColumnProfiles, figures: list[int], loaded: int
) -> dict[int, BarColumns]:
    """Where no known name marks them, by how the three columns before the close move."""
    bars = find_bars(columns.start, figures)
    if not bars or bars.close is None:
        return {}
    index = figures.index(bars.close)
    opens, highs, lows = figures[index - 3 : index]
    if loaded == bars.close:
        return {loaded: BarColumns(opens, highs, lows)}
    is_adjusted = bars.may_have_adjusted and loaded == figures[index + 1]
    return {loaded: BarColumns(opens, highs, lows, bars.close, True)} if is_adjusted else {}
