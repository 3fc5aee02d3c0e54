"""Compares the prices and values that a file gives its latest lines with our own."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..caveats import Caveats, OfData
from ..instruments.bond import Bond
from ..market.currencies import major_unit
from ..outcomes import FitError
from .listed import Quoted
from .positions import Position, Positions
from .universe import Universe

# A file's price may be from during the day, or the day before. One without a date may be from any
# day of the last year. Loaded prices may be lower by the dividends since.
_DAYS_BEFORE, _DAYS_AFTER, _UNDATED_DAYS = (np.timedelta64(days, "D") for days in (4, 1, 365))
_PRICE_SLACK, _VALUE_SLACK, _DIVIDEND_YIELD = 0.03, 0.02, 0.06
_MATTERS = 0.02  # of the gross value
_ROUNDING = 1.0  # of a value that is written in whole units


class _Difference(NamedTuple):
    line: Quoted
    measure: str  # "value" or "price"
    theirs: float
    ours: float
    money: float  # its size, in the book's currency

    @property
    def factor(self) -> float:
        return abs(self.theirs / self.ours) if self.ours else math.inf


def reconcile(
    lines: list[Quoted], held: Positions, universe: Universe, date: np.datetime64 | None
) -> Caveats:
    """Raises FitError if the differences matter to the book. `date` is that of the lines."""
    contracts = {each.name: each for each in held.contracts}
    found = [each for line in lines for each in _differences(line, contracts, universe, date)]
    if not found:
        return ()
    found.sort(key=lambda each: -each.money)
    worst, gross = found[0], held.sizes.sum() * held.sizing.position
    if _is_another_unit(found, lines, universe):
        return (OfData.VALUES_IN_ANOTHER_UNIT(factor=worst.factor),)
    others = f" Lines that differ: {len(found)}." if found[1:] else ""
    cause = _likely_cause(worst, worst.line.name in contracts)
    account = (
        f"{worst.line.place}: {worst.line.name} has a {worst.measure} of {worst.theirs:,.2f} in "
        f"the file, and of {worst.ours:,.2f} here. {cause}"
    )
    if sum(each.money for each in found) > _MATTERS * gross:
        raise FitError("unreconciled", account + others)
    return (OfData.SMALL_DIFFERENCE(account=account + others),)


def _differences(
    line: Quoted, contracts: Mapping[str, Position], universe: Universe, date: np.datetime64 | None
) -> Iterator[_Difference]:
    if line.name in contracts:
        yield from _of_contract(line, contracts[line.name], universe, date)
    elif line.name in universe.loaded.prices and line.name in universe.market.rows:
        yield from _of_share(line, universe, date)


def _of_share(
    line: Quoted, universe: Universe, date: np.datetime64 | None
) -> Iterator[_Difference]:
    own, converted = universe.loaded.prices[line.name], universe.market.series[line.name]
    last = own.dates[-1] if date is None else date
    first = last - (_UNDATED_DAYS if date is None else _DAYS_BEFORE)
    is_near = (converted.dates >= first) & (converted.dates <= last + _DAYS_AFTER)
    if not is_near.any() or line.name in universe.loaded.indexes:
        return  # other warnings tell of prices that are missing
    local = own.at(converted.dates[is_near])
    rates, price = converted.values[is_near] / local, own.at(max(last, own.dates[0]))
    age = max((own.dates[-1] - first).astype(int), 0) / 365
    closes = np.array([local.min(), local.max() * (1.0 + _DIVIDEND_YIELD * age)])
    closes *= [1.0 - _PRICE_SLACK, 1.0 + _PRICE_SLACK]
    # The file's figures may be in the share's unit, in its currency's main one, or in the book's.
    units = np.array(
        [
            [1.0, 1.0],
            [major_unit(universe.currencies.of(line.name) or "")[1]] * 2,
            [rates.min(), rates.max()],
        ]
    )
    size, rate = abs(line.quantity), rates[-1]
    is_price_right = _is_within(line.price, closes * units)
    if math.isnan(line.value):
        if not (is_price_right or math.isnan(line.price)):
            yield _Difference(
                line, "price", line.price, price, size * rate * abs(line.price - price)
            )
        return
    if _is_within(line.price, closes * units[:1]):
        closes = line.price * np.array([1.0 - _VALUE_SLACK, 1.0 + _VALUE_SLACK])
    if not _is_within(abs(line.value), size * closes * units + [-_ROUNDING, _ROUNDING]):
        ours = line.quantity * price * rate
        yield _Difference(line, "value", line.value, ours, abs(abs(line.value) - abs(ours)))


def _of_contract(
    line: Quoted, held: Position, universe: Universe, date: np.datetime64 | None
) -> Iterator[_Difference]:
    """It is calibrated to its price, so this checks its size."""
    instrument = held.instrument
    if math.isnan(line.value) or math.isnan(line.price) or instrument.costs_nothing:
        return
    ours = line.quantity * instrument.point_value * line.price
    accrued = (
        abs(line.quantity) * instrument.point_value * instrument.coupon
        if isinstance(instrument, Bond)
        else 0.0
    )
    sizes = np.array(
        [abs(ours) * (1.0 - _VALUE_SLACK), (abs(ours) + accrued) * (1.0 + _VALUE_SLACK)]
    )
    rates = np.ones((1, 2))
    if instrument.exchange_rate:
        series = universe.market.series[instrument.exchange_rate.name]
        end = series.dates[-1] if date is None else date
        near = series.at(
            np.maximum(
                np.arange(
                    end - (_UNDATED_DAYS if date is None else _DAYS_BEFORE), end + _DAYS_AFTER
                ),
                series.dates[0],
            )
        )
        rates = np.array([[1.0, 1.0], [near.min(), near.max()]])
    if not _is_within(abs(line.value), sizes * rates + [-_ROUNDING, _ROUNDING]):
        found = _Difference(line, "value", line.value, ours * held.rate, 0.0)
        # Its risk is off by the same factor, however small its value.
        money = abs(held.notional_amount) * abs(min(found.factor, 1e3) - 1.0)
        yield found._replace(
            money=money
            if instrument.is_derivative and found.factor > 2.0
            else abs(abs(line.value) - abs(found.ours))
        )


def _is_within(figure: float, ranges: Floats) -> bool:
    return bool(((ranges[:, 0] <= figure) & (figure <= ranges[:, 1])).any())


def _is_another_unit(found: list[_Difference], lines: list[Quoted], universe: Universe) -> bool:
    """Every value is in thousands, or in another currency than a book whose own is not known."""
    factors = np.array([each.factor for each in found if each.measure == "value"])
    if factors.size < max(sum(not math.isnan(line.value) for line in lines), 2) or not (
        0.0 < factors.min() < math.inf
    ):
        return False
    if _is_near(factors.min(), 0.001) and _is_near(factors.max(), 0.001):
        return True
    is_shared = factors.max() < (1.0 + 2.0 * _PRICE_SLACK) * factors.min()
    is_size = any(_is_near(factors[0], each) for each in (0.01, 10.0, 100.0))
    return bool(is_shared and not is_size and universe.currencies.own is None)


def _is_near(factor: float, wanted: float) -> bool:
    return abs(factor / wanted - 1.0) < 0.12


def _likely_cause(found: _Difference, is_contract: bool) -> str:
    factor, line = found.factor, found.line
    if is_contract:
        return f"That is {factor:.3g} times as much: check its `multiplier` and its currency."
    implied = abs(line.value / (line.quantity * line.price)) if line.price else math.nan
    if _is_near(implied, 0.01):
        return (
            "Its price is for 100: of a bond, which needs its `type`, `coupon` and `maturity`; or "
            "in pence, which needs GBp under [currencies]."
        )
    if _is_near(factor, 0.01):
        return "The loaded price may be in pence, which needs GBp under [currencies], or a bond's."
    if implied > 1.5 and abs(implied / round(implied) - 1.0) < 0.005:
        return f"It seems a contract with a `multiplier` of {round(implied)}: give its `type`."
    if abs(implied - 1.0) > _VALUE_SLACK:
        return (
            "Its currency may be missing or wrong under [currencies], or its rate the wrong way "
            "round under [exchange_rates]."
        )
    return (
        f"That is {factor:.3g} times as much. The loaded prices may be adjusted for a split that "
        "the quantity is not, or be in another currency, or be another security's."
    )
