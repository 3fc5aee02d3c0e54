"""Reads the figures of bars, and brings them to their closes' scale. Nothing here refuses a file.

Bars are an array with a row for each close: its open, high and low, with NaN for what is missing.
"""

import numpy as np

from ..cells.numbers import is_text, joined, marks_shown, parse_leniently
from ..sheet import Block
from ..vocabulary import BAR_PARTS
from .layout import Layout

OPEN, HIGH, LOW = range(3)
_FIGURES = (*BAR_PARTS, "other_close")
_ROUNDING = 1e-6  # of single precision


def no_bars(count: int) -> np.ndarray:
    """Open, high and low for days that have none."""
    return np.full((count, 3), np.nan)


def bar_figures(
    block: Block, layout: Layout, mark: str, closes: np.ndarray
) -> dict[str, np.ndarray]:
    """Each part of a bar that the table has, and the other close, in the shape of `closes`."""
    found = {}
    for name in _FIGURES:
        columns = {
            row: column
            for row, loaded in enumerate(layout.value_columns)
            if (column := getattr(layout.bar_columns.get(loaded), name, None)) is not None
        }
        if not columns:
            continue
        cells = [block.columns[column] for column in columns.values()]
        groups = [joined(cells)] if all(map(is_text, cells)) else cells
        parsed = np.concatenate([parse_leniently(group, mark) for group in groups])
        # Closes that are all whole numbers say nothing of the decimal mark.
        if np.isnan(parsed).any() and is_text(groups[0]) and not (closes % 1 > 0).any():
            shown = list(marks_shown(groups[0]))
            if len(shown) == 1 and shown != [mark]:
                parsed = np.concatenate([parse_leniently(group, shown[0]) for group in groups])
        found[name] = np.full(closes.shape, np.nan)
        found[name][list(columns)] = parsed.reshape(len(columns), -1)
    return found


def adjusted_bars(figures: dict[str, np.ndarray], layout: Layout) -> np.ndarray | None:
    """From a whole table's `bar_figures`, its closes as "values" and their series as "codes".

    A series' bars belong to whichever of its closes lies inside more of them, or else as the
    header says.
    """
    if figures.keys().isdisjoint(_FIGURES):
        return None
    closes, codes = figures["values"], figures["codes"]
    bars = no_bars(len(closes))
    for part, name in enumerate(BAR_PARTS):
        bars[:, part] = figures.pop(name, np.nan)
    if (others := figures.pop("other_close", None)) is None:
        return bars
    has_other = others > 0
    own_fits, other_fits = (
        np.bincount(codes, has_other & lie_inside(each, bars)) for each in (closes, others)
    )
    is_named_for_other = any(each.is_named_for_other for each in layout.bar_columns.values())
    belongs_to_other = other_fits >= own_fits if is_named_for_other else other_fits > own_fits
    needs_scaling = (np.bincount(codes, has_other) > 0) & belongs_to_other
    with np.errstate(over="ignore"):
        factors = closes / np.where(has_other, others, np.nan)
    return scaled(bars, np.where(needs_scaling[codes], factors, 1.0))


def lie_inside(closes: np.ndarray, bars: np.ndarray) -> np.ndarray:
    """Whether each close is between its low and its high."""
    return (closes / (1 + _ROUNDING) <= bars[:, HIGH]) & (closes >= bars[:, LOW] * (1 - _ROUNDING))


def scaled(bars: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """A bar without a positive factor is lost."""
    with np.errstate(over="ignore", invalid="ignore"):
        product = bars * np.where(factors > 0, factors, np.nan)[:, None]
    product[np.isinf(product)] = np.nan
    return product


def daily_bars(bars: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """From bars in order of time, and where each day starts. A missing high leaves its day none."""
    highs = np.maximum.reduceat(bars[:, HIGH], starts)
    return np.column_stack([bars[starts, OPEN], highs, np.minimum.reduceat(bars[:, LOW], starts)])
