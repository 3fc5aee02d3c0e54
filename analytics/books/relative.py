"""A book beside its benchmark, which is given the same net value."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Dates, Floats
from ..caveats import Caveat, OfData
from ..forecasting.restatement import Restatement
from ..forecasting.separate_windows import LEAD_IN
from ..market.calendars import allowed_gap, period_ends, periods_a_year
from ..market.lags import Regression, regress
from ..market.proxies import FEWEST_RETURNS
from ..outcomes import FitError
from .book import Book
from .forecasts import Day, Outlook

_AS_IT_IS = Restatement(1.0, 0.0)
_NEARLY_ALL = 0.9  # holidays make less of a difference
_CLEAR = 2.5  # standard errors
_ROUNDING = 1e-12  # all that is left of a return, less that of the same holdings


@dataclass(frozen=True)
class Difference:
    """One book's positions less a multiple of another's, on the same dates. See `Revalued`."""

    own: Outlook
    other: Outlook
    multiple: float

    @property
    def has_contracts(self) -> bool:
        return self.own.has_contracts or self.other.has_contracts

    def day(self) -> Day:
        return self._less(self.own.day(), self.other.day())

    def spans(self, horizon: int) -> Floats:
        return self.own.spans(horizon) - self.multiple * self.other.spans(horizon)

    def stretched(self, horizon: int) -> tuple[Day, Floats]:
        (own, own_spans), (other, spans) = (
            self.own.stretched(horizon),
            self.other.stretched(horizon),
        )
        less = self._less(own._replace(returns=own_spans), other._replace(returns=spans))
        return self._less(own, other), less.returns

    def _less(self, own: Day, other: Day) -> Day:
        returns = unlevered(own) - self.multiple * unlevered(other)
        if not self.has_contracts:
            return Day(own.return_dates, returns, signals=own.signals)
        ours, theirs = own.restatement or _AS_IT_IS, other.restatement or _AS_IT_IS
        leverage = max(ours.leverage, self.multiple * theirs.leverage)
        restatement = Restatement(leverage, ours.theta - self.multiple * theirs.theta)
        return Day(own.return_dates, returns / leverage, restatement, signals=own.signals)


def unlevered(day: Day) -> Floats:
    """Its returns on the position, without theta."""
    return day.returns * (day.restatement or _AS_IT_IS).leverage


class Comparison:
    """Raises FitError where the two cannot be compared."""

    def __init__(self, book: Book, benchmark: Book) -> None:
        name, window = book.rules.benchmark, book.rules.window
        if failure := benchmark.failure:
            raise FitError(failure.status, f"Its benchmark {name} cannot be valued. {failure}")
        for whose, each in (("It", book), (f"Its benchmark {name}", benchmark)):
            if (each.net_value or 0.0) <= 0.0:
                raise FitError("undefined", f"{whose} has no net value above zero.")
        if benchmark.frequency != book.frequency:
            cause = f"is {benchmark.frequency}, and the portfolio {book.frequency}"
            raise FitError("undefined", f"Its benchmark {name} {cause}.")
        if book.as_of - benchmark.as_of > allowed_gap(book.frequency):
            raise FitError("stale", f"The prices of its benchmark {name} end on {benchmark.as_of}.")
        own, other = (
            each.market.dates[each.market.calendar(each.today.sizes, "daily")]
            for each in (book, benchmark)
        )
        dates: Dates = np.intersect1d(own[own <= book.as_of], other, assume_unique=True)
        dates = dates[period_ends(dates, book.frequency)][-window - LEAD_IN - 1 :]
        if dates.size <= FEWEST_RETURNS:
            raise FitError("too_short", f"It shares too few returns with its benchmark {name}.")
        self._book, self._dates = book, dates
        # Where nothing has a currency, all is taken to be in one.
        self._lacks_currency = bool(
            book.currency
            and (book.rules.currencies or book.loaded.currencies)
            and not any(map(benchmark.universe.currencies.of, benchmark.sources))
        )
        self._net_share = (book.net_value or 0.0) / book.today.sizing.position
        multiple = self._net_share * benchmark.today.sizing.position / (benchmark.net_value or 0.0)
        self.benchmark = Outlook(benchmark.today, book.frequency, book.as_of, window)
        self.benchmark_position = multiple * book.position
        ours, theirs = (replace(each, on_dates=dates) for each in (book.outlook, self.benchmark))
        self.active = Difference(ours, theirs, multiple)

    @property
    def has_active_risk(self) -> bool:
        own, other = self._returns
        return bool(np.abs(own - other).max() > _ROUNDING)

    @cached_property
    def is_uneven(self) -> bool:
        """Whether one has a shorter past, so that their own VaRs would be of different times."""
        counts = [each.date_indexes.size for each in (self._book.outlook, self.benchmark)]
        return min(counts) < _NEARLY_ALL * max(counts)

    @cached_property
    def has_lags(self) -> bool:
        """Whether one follows the other, so that a day's difference partly closes the next."""
        if not self.has_active_risk:
            return False
        active = self._active_returns
        products = active[1:] * active[:-1]
        return self.regression.has_lags or bool(products.sum() < -_CLEAR * np.linalg.norm(products))

    @property
    def caveats(self) -> list[Caveat]:
        name, count = str(self._book.rules.benchmark), self._dates.size - 1
        is_short = self.is_uneven and count < self._book.rules.window
        return [
            *[OfData.SHORT_COMPARISON(count=count, first=self._dates[0])] * is_short,
            *[OfData.BENCHMARK_CURRENCY(name, own=self._book.currency)] * self._lacks_currency,
            *[OfData.LAGS_BENCHMARK()] * self.has_lags,
        ]

    @cached_property
    def regression(self) -> Regression:
        own, other = self._returns
        return regress(own, other[:, None])

    @property
    def tracking_error(self) -> float:
        """For a year."""
        if not self.has_active_risk:
            return 0.0
        active = self._active_returns
        squares = active @ active + 2.0 * self.has_lags * (active[1:] @ active[:-1])
        periods = periods_a_year(self._dates, self._book.frequency)
        return math.sqrt(periods * max(squares, 0.0) / (active.size - 1))

    @cached_property
    def _active_returns(self) -> Floats:
        active = np.subtract(*self._returns)
        return active - active.mean()

    @cached_property
    def _returns(self) -> tuple[Floats, Floats]:
        """The window's, on the net value."""
        own, other, multiple = self.active.own, self.active.other, self.active.multiple
        last = slice(-self._book.rules.window, None)
        return (
            unlevered(own.day())[last] / self._net_share,
            unlevered(other.day())[last] * multiple / self._net_share,
        )
