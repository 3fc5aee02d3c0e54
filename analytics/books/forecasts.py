"""A book's forecasts: each day's positions revalued over that day's window, under any model."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import outcomes
from ..arrays import Dates, Flags, Floats, Integers
from ..caveats import Stored
from ..forecasting.flat_payoffs import empirical_figures, hides_volatility
from ..forecasting.money import newest_risk_rows
from ..forecasting.past import WindowRules
from ..forecasting.restatement import RestatedSide, Restatement
from ..forecasting.separate_windows import LEAD_IN, SeparateWindows, forecast_separate_windows
from ..forecasting.windows import Forecasts, Windows
from ..instruments.base import Ageing
from ..market.factors import Scenarios
from ..models.base import Model
from ..signals import NO_SIGNALS, Signals
from .event_shares import book_signals
from .positions import Positions
from .revaluation import book_returns

# A loss of everything has no logarithm, but must still count as a breach.
_LEAST_LEFT = 1e-12
_ROUNDING = 1e-13  # all that a full hedge leaves of a return
# With options, VaR and ES are at most the worst loss under these multiples of the worst moves.
_WORST_COUNT, _MULTIPLES = 20, (1.0, 2.0, 4.0, 8.0)
_UNKNOWN = np.datetime64("NaT", "D")


class Day(NamedTuple):
    """What one forecast is made from, and what followed it. Returns are simple."""

    return_dates: Dates
    returns: Floats  # the window, after the few that a series' forecast would also read
    restatement: Restatement | None = None  # with contracts, whose returns are not the position's
    is_held: bool = True
    earned: float = math.nan
    # For a payoff too flat to show the volatility: the window, with moves of today's size.
    rescaled: Floats | None = None
    signals: Signals = NO_SIGNALS

    @property
    def may_be_flat(self) -> bool:
        return bool(self.restatement and self.restatement.may_be_flat)

    def window(self, tail: str, rules: WindowRules) -> Windows:
        """Its losses as a series whose only window is this day's."""
        losses = as_losses(self.returns, tail, is_log=rules.is_log)
        # As in `forecast_days`, the lead-in goes back no further than a ruin.
        first = int(np.max(np.flatnonzero(~np.isfinite(losses)), initial=-1)) + 1
        dates = self.return_dates[first:]
        found = rules.windows(losses[first:], dates, None, self.signals, dates.size)
        return replace(found, restatement=self.restatement)


@dataclass(frozen=True)
class Outlook:
    """One day's positions, and the past that they are revalued over."""

    held: Positions
    frequency: str
    as_of: np.datetime64
    length: int
    date: np.datetime64 = _UNKNOWN  # the date forecast, once it has a price
    earned: float = math.nan
    on_dates: Dates | None = None  # in place of its own

    @property
    def has_contracts(self) -> bool:
        return bool(self.held.contracts)

    @cached_property
    def date_indexes(self) -> Integers:
        if self.on_dates is not None:
            return self.held.market.date_index(self.on_dates)
        most = self.length + LEAD_IN + 1
        return self.held.market.calendar(self.held.sizes, self.frequency, self._end, most)

    def day(self) -> Day:
        moves = self.held.market.window(self.date_indexes, self._end)
        (returns,), restatement = self._revalued([moves], 1)
        earned = onto_bounds(self.earned, restatement)
        rescaled = self._rescaled(moves, 1, returns, restatement)
        known = not self.held.is_empty, earned, rescaled, self._signals(moves, returns, restatement)
        return Day(self._dates[1:], returns, restatement, *known)

    def spans(self, horizon: int) -> Floats:
        """What shares, left untouched, earned over each span of the window, by its start."""
        return book_returns(self.held, self._span_moves(horizon))

    def stretched(self, horizon: int) -> tuple[Day, Floats]:
        """Contracts aged by the horizon, under each move times its root and over each span."""
        moves = self.held.market.window(self.date_indexes, self._end).repeated(math.sqrt(horizon))
        (returns, spans), restatement = self._revalued([moves, self._span_moves(horizon)], horizon)
        rescaled = self._rescaled(moves, horizon, returns, restatement)
        signals = self._signals(moves, returns, restatement)
        return Day(self._dates[1:], returns, restatement, rescaled=rescaled, signals=signals), spans

    def digest(self) -> int:
        """Equal digests mean equal rows in the history, so a build can resume after them."""
        held, moves = self.held, self.held.market.window(self.date_indexes, self._end)
        shares = moves.weighted_returns(held.market.symbols, held.weights)
        parts = [self.as_of, held.is_empty, self._dates[1:], shares, self.date, self.earned]
        if held.contracts:  # from what they are priced with, which is far quicker than pricing them
            factors = sorted({each for one in held.contracts for each in one.instrument.factors})
            state = held.market.state(held.market.date_index(held.sizing.valued_on))
            parts += [held.day, held.sizing[1:], [each[2:] for each in held.contracts]]
            parts += [each.instrument.terms for each in held.contracts]
            parts += [[state.start(factor) for factor in factors], sum(map(moves.move, factors))]
        found = hashlib.sha1(usedforsecurity=False)
        for part in parts:
            found.update(np.asarray(part).tobytes())
        return int.from_bytes(found.digest()[:8], signed=True)

    def ageing(self, periods: int) -> Ageing:
        return Ageing.over(periods, self.frequency, self._dates)

    def _signals(
        self, moves: Scenarios, returns: Floats, restatement: Restatement | None
    ) -> Signals:
        own = returns * restatement.leverage if restatement else returns
        return book_signals(self.held, moves, self._dates[1:], own)

    def _span_moves(self, horizon: int) -> Scenarios:
        return self.held.market.window(self.date_indexes[-self.length - 1 :], self._end, horizon)

    def _revalued(
        self, sets: Sequence[Scenarios], periods: int
    ) -> tuple[list[Floats], Restatement | None]:
        """The returns that a model is fitted to, under each set of scenarios."""
        held = self.held
        if not held.contracts:
            return [book_returns(held, each) for each in sets], None
        ageing = self.ageing(periods)
        found = [book_returns(held, each.then_no_move(), ageing) for each in sets]
        restatement = Restatement(held.leverage, float(found[0][-1]))
        fitted = [restatement.as_fitted(each[:-1]) for each in found]
        if all((np.abs(each) < _ROUNDING).all() for each in fitted):
            theta = restatement.theta
            return list(map(np.zeros_like, fitted)), restatement._replace(worst=theta, best=theta)
        if held.has_options:
            far = [self._far_returns(*pair, ageing) for pair in zip(sets, fitted, strict=True)]
            ends = np.concatenate(far)
            restatement = restatement._replace(worst=float(ends.min()), best=float(ends.max()))
        return fitted, restatement

    def _rescaled(
        self, moves: Scenarios, periods: int, returns: Floats, restatement: Restatement | None
    ) -> Floats | None:
        window = returns[-self.length :]
        if not (
            restatement and self.held.has_options and window.any() and hides_volatility(window)
        ):
            return None
        found = book_returns(
            self.held, moves.at_todays_volatility().then_no_move(), self.ageing(periods)
        )
        return restatement.as_fitted(found[-window.size - 1 : -1])

    def _far_returns(self, scenarios: Scenarios, returns: Floats, ageing: Ageing) -> Floats:
        """Under multiples of the window's worst and best moves."""
        first = max(returns.size - self.length, 0)
        order = first + np.argsort(returns[first:], stable=True)
        rows = np.append(order[:_WORST_COUNT], order[-_WORST_COUNT:])
        far = scenarios.repeated(np.repeat(_MULTIPLES, rows.size), np.tile(rows, len(_MULTIPLES)))
        return book_returns(self.held, far, ageing)

    @cached_property
    def _end(self) -> int:
        return int(self.held.market.date_index(self.as_of))

    @cached_property
    def _dates(self) -> Dates:
        return self.held.market.dates[self.date_indexes]


def onto_bounds(earned: float, restatement: Restatement | None) -> float:
    """An option that expires worthless loses just its bound, which must not round to a breach."""
    bounds = restatement[2:] if restatement else ()
    return next((b for b in bounds if math.isclose(earned, b, abs_tol=_ROUNDING)), earned)


def as_losses(returns: Floats, tail: str, *, is_log: bool) -> Floats:
    """Simple returns as losses, as in the `losses` table. Ruin has no finite log loss."""
    if is_log:
        with np.errstate(divide="ignore"):
            returns = np.log1p(np.maximum(returns, -1.0))
    return (returns if tail == "gain" else -returns) + 0.0


def realized_losses(days: Sequence[Day], tail: str, *, is_log: bool) -> Floats:
    """What each day's holdings went on to lose; NaN where that is not known yet."""
    return earned_as_losses(np.array([day.earned for day in days]), tail, is_log=is_log)


def earned_as_losses(earned: Floats, tail: str, *, is_log: bool) -> Floats:
    """As `as_losses`, for what followed a forecast: here ruin is a vast but finite loss."""
    return as_losses(
        np.maximum(earned, _LEAST_LEFT - 1.0) if is_log else earned, tail, is_log=is_log
    )


def forecast_days(
    models: Sequence[type[Model]], days: Sequence[Day], tail: str, rules: WindowRules
) -> list[Forecasts]:
    """Each model's forecasts, a row for each day. A day that has none has its cause as outcome."""
    codes, levels = np.zeros(len(days), np.uint8), rules.confidences.size
    found = [Forecasts.without_figures(codes, len(m.parameter_names), levels) for m in models]
    for numbers, obstacles, windows in windows_of_days(days, tail, rules):
        for made, whole in zip(forecast_separate_windows(models, windows), found, strict=True):
            made = replace(
                made, outcome=np.where(obstacles == outcomes.OK, made.outcome, obstacles)
            )
            for column in fields(Forecasts):
                getattr(whole, column.name)[numbers] = getattr(made, column.name)
    for number, day in enumerate(days):
        if day.rescaled is not None and day.returns.size >= rules.min_length:
            _take_rescaled(
                [each for m, each in zip(models, found, strict=True) if m.follows_volatility],
                number,
                day,
                tail,
                rules,
            )
        if day.restatement:
            rows = [(each.value_at_risk[number], each.expected_shortfall[number]) for each in found]
            restated, is_beyond = restate(np.array(rows), day.restatement, tail, rules)
            for each, figures, is_lost in zip(found, restated, is_beyond, strict=True):
                each.value_at_risk[number], each.expected_shortfall[number] = figures
                if is_lost:
                    each.outcome[number], each.pit[number] = outcomes.BEYOND_POSITION, np.nan
    return found


def rescaled_figures(day: Day, tail: str, rules: WindowRules) -> tuple[Floats, float]:
    """A row each of VaR and ES from its rescaled window, and the rank of the loss that followed."""
    assert day.rescaled is not None and day.restatement
    losses, (loss,) = (
        earned_as_losses(each, tail, is_log=rules.is_log)
        for each in (day.rescaled, np.array([day.restatement.as_fitted(day.earned)]))
    )
    rank = 0.5 * (1 + np.sum(losses < loss) + np.sum(losses <= loss)) / (losses.size + 1)
    return empirical_figures(losses, rules.confidences), math.nan if math.isnan(loss) else rank


def _take_rescaled(
    made: Sequence[Forecasts], number: int, day: Day, tail: str, rules: WindowRules
) -> None:
    figures, pit = rescaled_figures(day, tail, rules)
    for each in (each for each in made if each.outcome[number] != outcomes.TOO_SHORT):
        each.value_at_risk[number], each.expected_shortfall[number] = figures
        each.outcome[number], each.pit[number] = outcomes.OK, pit
        each.warnings[number] = Stored.FLAT_PAYOFF.bit


def restate(
    figures: Floats, restatement: Restatement, tail: str, rules: WindowRules
) -> tuple[Floats, Flags]:
    """Forecasts, each a row of VaR and one of ES, as the position's losses; and which have none."""
    side = RestatedSide(restatement, rules.is_log, tail == "gain")
    losses = side.losses(figures) + 0.0
    if restatement.may_be_flat:  # a tail without a mean has one once it is bounded
        lacks_mean = np.isnan(figures[:, 1]) & ~np.isnan(figures[:, 0])
        losses[:, 1][lacks_mean] = side.loss_of(side.largest_share)
    is_beyond = np.count_nonzero(np.isinf(losses), axis=(1, 2)) > 0
    return np.where(is_beyond[:, None, None], np.nan, losses), is_beyond


def windows_of_days(
    days: Sequence[Day], tail: str, rules: WindowRules
) -> Iterator[tuple[list[int], Integers, SeparateWindows]]:
    """Days that are fitted alike: their numbers, outcome codes before any fit, and windows.

    A window is empty unless its code is OK.
    """
    for may_be_flat in sorted({day.may_be_flat for day in days}):
        numbers = [number for number, day in enumerate(days) if day.may_be_flat == may_be_flat]
        alike = [days[number] for number in numbers]
        codes = np.array([_obstacle(day, rules) for day in alike], np.uint8)
        kept = [
            (day, slice(None if code == outcomes.OK else 0))
            for day, code in zip(alike, codes, strict=True)
        ]
        earned = [d.restatement.as_fitted(d.earned) if d.restatement else d.earned for d in alike]
        windows = SeparateWindows(
            losses=[as_losses(day.returns[part], tail, is_log=rules.is_log) for day, part in kept],
            dates=[day.return_dates[part] for day, part in kept],
            realized=earned_as_losses(np.array(earned), tail, is_log=rules.is_log),
            confidences=rules.confidences,
            length=rules.length,
            min_length=rules.min_length,
            options=rules.options,
            may_be_flat=may_be_flat,
            signals=[day.signals for day in alike],
        )
        yield numbers, codes, windows


def _obstacle(day: Day, rules: WindowRules) -> int:
    if not day.is_held:
        return outcomes.NO_WEIGHTS
    if day.returns.size < rules.min_length:
        return outcomes.TOO_SHORT
    is_ruined = rules.is_log and day.returns[-rules.length :].min() <= -1.0
    return outcomes.RUINED if is_ruined else outcomes.OK


def next_risk_rows(
    model: type[Model], day: Day, rules: WindowRules, position: float, tail: str = "loss"
) -> list[dict[str, Any]]:
    """What `latest_risk` would say of a book whose newest day is this."""
    (forecasts,), window = forecast_days([model], [day], tail, rules), day.window(tail, rules)
    side = {"is_log": rules.is_log, "is_short": tail == "gain"}
    return newest_risk_rows(model, forecasts, window, position, **side)
