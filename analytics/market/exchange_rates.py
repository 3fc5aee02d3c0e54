"""Exchange rates from loaded series: as quoted, inverted, or crossed."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Floats
from ..outcomes import FitError
from .calendars import allowed_gap, coarser, own_frequency
from .currencies import major_unit
from .prices import Prices
from .rate_levels import require_sound_rate

# Yahoo leaves out a first currency that is the dollar.
PAIR_PATTERN = "([A-Z]{3})/?([A-Z]{3})(?:=X)?|([A-Z]{3})=X"


class Leg(NamedTuple):
    """One loaded rate on the way from a currency to another."""

    symbol: str
    power: int  # -1 where it is quoted the other way round
    pair: tuple[str, str]  # as it is quoted


Route = tuple[Leg, ...]


def currency_pair(name: str) -> tuple[str, str] | None:
    match = re.fullmatch(PAIR_PATTERN, name.upper())
    return (match[1] or "USD", match[2] or match[3]) if match else None


class ExchangeRates:
    """The rates among the loaded series. EURUSD is the price of one EUR in USD."""

    def __init__(
        self,
        prices: Mapping[str, Prices],
        declared: Mapping[str, str],
        known: frozenset[str],
        units: Mapping[str, float] | None = None,
    ) -> None:
        self._prices, self._declared, self._units = prices, declared, units or {}
        named = [
            (pair, symbol)
            for symbol in sorted(prices.keys() - declared.values())
            if (pair := currency_pair(symbol)) and known.intersection(pair)
        ]
        stated = [((name[:3], name[-3:]), symbol) for name, symbol in sorted(declared.items())]
        settled = {frozenset(pair) for pair, _ in stated}
        self._legs: dict[str, dict[str, list[Leg]]] = defaultdict(lambda: defaultdict(list))
        for pair, symbol in [*stated, *(e for e in named if frozenset(e[0]) not in settled)]:
            self._legs[pair[0]][pair[1]].append(Leg(symbol, 1, pair))
            self._legs[pair[1]][pair[0]].append(Leg(symbol, -1, pair))
        self.currencies = frozenset(self._legs)
        self.known = known | self.currencies  # any other code counts once it has a rate
        self.symbols = frozenset(symbol for _, symbol in [*stated, *named])

    def quoting(self, name: str) -> Leg | None:
        """The loaded series that quotes a pair such as EURUSD, one way or the other."""
        pair = currency_pair(name)
        return next(iter(self._legs[pair[0]].get(pair[1], [])), None) if pair else None

    def routes(self, source: str, target: str) -> list[Route]:
        """The ways to convert, best first: direct, then through one currency, USD before others.

        A longer way counts only where there is no shorter one.
        """
        start, goal = major_unit(source)[0], major_unit(target)[0]
        if start == goal:
            return [()]
        found: list[Route] = []
        reached: dict[str, Route] = {start: ()}
        frontier, depth = [start], 0
        while frontier and (depth < 2 or not found):
            ahead = []
            for currency in sorted(frontier, key=lambda code: (code != "USD", code)):
                for other, legs in sorted(self._legs[currency].items()):
                    if other == goal:
                        found += [(*reached[currency], leg) for leg in legs]
                    elif other not in reached:
                        reached[other] = (*reached[currency], legs[0])
                        ahead.append(other)
            frontier, depth = ahead, depth + 1
        return found

    def require_routes(self, source: str, target: str) -> list[Route]:
        pair = major_unit(source)[0] + major_unit(target)[0]
        if not (routes := self.routes(source, target)):
            raise FitError(
                "no_rate",
                f"There is no rate {pair} to turn {source} into {target}. Load it under that "
                "name, or name its symbol under [exchange_rates].",
            )
        used = {leg.symbol for route in routes for leg in route}
        for name, symbol in self._declared.items():
            if symbol in used and symbol not in self._prices:
                raise FitError(
                    "no_rate", f"exchange_rates.{name} names {symbol!r}, which has no loaded price."
                )
        for leg in routes[0]:
            require_sound_rate(
                leg.symbol,
                leg.pair,
                currency_pair(leg.symbol),
                self._prices[leg.symbol].values[-1] / self._units.get(leg.symbol, 1.0),
            )
        return routes

    def at(self, source: str, target: str, dates: Dates, frequency: str) -> Floats:
        """The price of one unit on each date, by the best route that is current; else NaN."""
        rates = np.full(dates.size, np.nan)
        for route in self.require_routes(source, target):
            rates = np.where(np.isnan(rates), self._along(route, dates, frequency), rates)
        return rates * (major_unit(source)[1] / major_unit(target)[1])

    def current_route(self, source: str, target: str, date: np.datetime64, frequency: str) -> Route:
        """The route that `at` takes on this date. Raises FitError if every route is stale."""
        routes = self.require_routes(source, target)
        for route in routes:
            if not np.isnan(self._along(route, np.array([date]), frequency)[0]):
                return route
        stale = next(
            leg for leg in routes[0] if np.isnan(self._along((leg,), np.array([date]), frequency))
        )
        dates = self._prices[stale.symbol].dates
        earlier = dates[dates <= date]
        extent = f"was last priced on {earlier[-1]}" if earlier.size else f"starts on {dates[0]}"
        if coarser(spacing := own_frequency(dates[-250:]), frequency) != frequency:
            extent = f"is {spacing}, and the prices are {frequency}"
        raise FitError(
            "stale_rate",
            f"The rate {major_unit(source)[0]}{major_unit(target)[0]} is needed for {date}, but "
            f"{stale.symbol} {extent}.",
        )

    def quoted_dates(self, source: str, target: str) -> Dates:
        """The dates of the best route's rates, and those of the others where it has none."""
        found = np.empty(0, "datetime64[D]")
        routes = self.require_routes(source, target)
        for place, route in enumerate(routes):
            dates = np.unique(np.concatenate([self._prices[leg.symbol].dates for leg in route]))
            for better in routes[:place]:
                dates = dates[np.isnan(self._along(better, dates, own_frequency(dates)))]
            found = np.union1d(found, dates)
        return found

    def _along(self, route: Route, dates: Dates, frequency: str) -> Floats:
        rates = np.ones(dates.size)
        for symbol, power, _ in route:
            quoted = self._prices[symbol]
            # Rates coarser than the prices would hide the currency's moves between them.
            is_too_coarse = coarser(own_frequency(quoted.dates[-250:]), frequency) != frequency
            values = np.nan if is_too_coarse else quoted.current_at(dates, allowed_gap(frequency))
            values = values / self._units.get(symbol, 1.0)
            rates = rates * values if power > 0 else rates / values
        return rates
