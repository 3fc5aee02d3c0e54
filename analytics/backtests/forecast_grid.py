"""All the past forecasts of one series and tail, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Dates, Floats, Integers
from ..numerics.compiled import exact
from .tracks import Tracks

Pieces = Sequence[Floats]  # one column of the rows, as it was read: joining them would copy it


@dataclass(frozen=True)
class ForecastGrid:
    """Every model's past forecasts of one series and tail, on one calendar. NaN is no figure."""

    confidences: Floats
    dates: Dates
    loss: Floats
    pit: Floats  # by model and day
    value_at_risk: Floats  # by confidence, model and day
    expected_shortfall: Floats

    @classmethod
    def from_rows(
        cls,
        confidences: Floats,
        model_count: int,
        *,
        model: Integers,
        date: Integers,
        loss: Pieces,
        pit: Pieces,
        value_at_risk: Pieces,
        expected_shortfall: Pieces,
    ) -> Self:
        """From a row for every model and day, in any order. A date counts days from 1970.

        Models count from 0, and the rows of model `model_count` are passed over. VaR and ES hold
        each row's figures at all the confidences, one row after another.
        """
        days = np.sort(date[model == 0], stable=True)
        if np.count_nonzero(model < model_count) != model_count * days.size:
            raise ValueError("The models' stored forecasts are not of the same days.")
        cells = model.astype(np.int64) * days.size + _places_among(days, date)

        def laid_out(pieces: Pieces, levels: int, models: int) -> Floats:
            if sum(piece.size for piece in pieces) != levels * cells.size:
                raise ValueError("The stored forecasts are not those of the given confidences.")
            figures, first = np.empty((levels, models * days.size)), 0
            for piece in map(np.ndarray.view, pieces):
                piece.flags.writeable = False  # as most are; numba would compile for each kind
                _scatter(piece, cells[first : (first := first + piece.size // levels)], figures)
            return figures.reshape(levels, models, days.size)

        return cls(
            confidences,
            days.astype("datetime64[D]"),
            laid_out(loss, 1, 1)[0, 0],
            laid_out(pit, 1, model_count)[0],
            laid_out(value_at_risk, confidences.size, model_count),
            laid_out(expected_shortfall, confidences.size, model_count),
        )

    def days_between(self, first: np.datetime64, last: np.datetime64) -> slice:
        return slice(self.dates.searchsorted(first), self.dates.searchsorted(last, side="right"))

    def tracks(self, spans: Sequence[slice]) -> Tracks:
        """One for each span of days, confidence and model, in that order."""
        levels, models, days = self.value_at_risk.shape
        figures = self.loss, self.value_at_risk, self.expected_shortfall, self.pit
        daily = [figure.ravel() for figure in figures]
        bounds = np.array([span.indices(days)[:2] for span in spans])
        bounds = bounds.T[:, :, None] + days * np.arange(levels * models)
        if (is_missing := np.isnan(self.value_at_risk)).any():
            has_var = ~is_missing
            daily = [np.broadcast_to(figure, has_var.shape)[has_var] for figure in figures]
            bounds -= np.flatnonzero(is_missing).searchsorted(bounds)
        start, end = bounds.reshape(2, -1)
        confidence = np.tile(self.confidences.repeat(models), len(spans))
        return Tracks(confidence, start, np.maximum(end - start, 0), *daily)


def _places_among(days: Integers, dates: Integers) -> Integers:
    """A table of every calendar day is far quicker than a search for each date."""
    if not dates.size:
        return dates
    first = dates.min()
    places = np.zeros(dates.max() - first + 1, np.int64)
    places[days - first] = np.arange(days.size)
    return places.take(dates - first)


@exact
def _scatter(by_row: Floats, cells: Integers, figures: Floats) -> None:
    """Put each row's figures in its column, if there is one."""
    levels, width = figures.shape
    for row in range(cells.size):
        if cells[row] < width:
            for level in range(levels):
                figures[level, cells[row]] = by_row[row * levels + level]
