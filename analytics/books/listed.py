"""Takes the lines of a holdings file to quantities of symbols, and to calibrated contracts."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Dates, Floats
from ..instruments.bond import FACE, Bond
from ..outcomes import FitError
from .book_currencies import Entry
from .calibration import Calibrated, Lines
from .holdings import Holdings
from .inputs import BookRules, HoldingsFile, Loaded
from .terms import Terms
from .universe import Universe


class Listed:
    """What the file holds on any date: `entries` of symbols and cash, and contracts' `terms`."""

    def __init__(self, file: HoldingsFile, rules: BookRules, loaded: Loaded) -> None:
        if file.refusal:
            raise FitError("bad_file", file.refusal)
        self._file, self.is_dated = file, bool(file.dates.size)
        self._dates = file.dates if self.is_dated else np.zeros(file.entries.size, "datetime64[D]")
        every = list(map(Entry, file.symbols, file.currencies, file.places))
        held = np.unique(file.entries[file.quantities != 0.0]).tolist()
        self.entries = {number: every[number] for number in held if number not in file.terms}
        terms = {
            number: Terms.checked(every[number], file.terms[number], rules, loaded)
            for number in held
            if number in file.terms
        }
        self._names = self._contract_names(terms)
        self.terms = {name: terms[number] for number, name in self._names.items()}

    def holdings(self, universe: Universe) -> Holdings:
        """Those without dates are not yet dated."""
        file, sizes = self._file, np.ones(len(self._file.symbols))
        names = [self._names.get(number, symbol) for number, symbol in enumerate(file.symbols)]
        for number, entry in self.entries.items():
            names[number], sizes[number] = universe.currencies.holding(entry)
        expiries = {name: np.datetime64(each.expiry, "D") for name, each in self.terms.items()}
        quantities = file.quantities * sizes[file.entries]
        return Holdings.from_lines(names, self._dates, file.entries, quantities, expiries)

    def dated(self, holdings: Holdings, universe: Universe) -> tuple[Holdings, np.datetime64]:
        """Also the date on which the latest contracts are valued: the book's last, or their own."""
        market = universe.market
        last = market.dates[-1:]
        if self.terms:
            dates = market.dates[market.calendar(_latest_sizes(holdings, universe), "daily")]
            last = dates[-1:] if dates.size else last
        holdings = holdings if self.is_dated else replace(holdings, dates=last)
        return holdings, max(last[0], holdings.dates[-1])

    def contracts(self, holdings: Holdings, universe: Universe) -> Iterator[Calibrated]:
        file = self._file
        if not self._names:
            return
        order = np.lexsort((self._dates, file.entries))
        starts = np.searchsorted(file.entries[order], np.arange(len(file.symbols) + 1))
        for number, name in self._names.items():
            rows = order[starts[number] : starts[number + 1]]
            # A later line without a quantity may still give the price at which it was sold.
            rows = rows[np.flatnonzero(file.quantities[rows])[0] :]
            source = file.places[number].rpartition(" ")[0]
            places = [f"{source} {line}" for line in file.line_numbers[rows].tolist()]
            dates: Dates = file.dates[rows] if self.is_dated else holdings.dates
            prices, values, volatilities = file.quotes[:, rows]
            lines = Lines(dates, file.quantities[rows], prices, values, volatilities, places)
            yield universe.calibrate(name, lines, holdings.dates, holdings.contracts[name])

    def _contract_names(self, terms: dict[int, Terms]) -> dict[int, str]:
        """Its symbol, unless that is shared. A contract that is held today has the first claim."""
        file = self._file
        latest = set(file.entries[(self._dates == self._dates.max()) & (file.quantities != 0.0)])
        ever = Counter(file.symbols[number] for number in (*terms, *self.entries))
        now = Counter(file.symbols[n] for n in (*terms.keys() & latest, *self.entries))
        names, used = {}, Counter()
        for number, each in terms.items():
            is_alone = (now if number in latest else ever)[each.entry.symbol] == 1
            name = each.entry.symbol if is_alone else each.description
            used[name] += 1
            names[number] = name if used[name] == 1 else f"{name} ({used[name]})"
        return names


def _latest_sizes(holdings: Holdings, universe: Universe) -> Floats:
    """As `Positions.sizes`, before the contracts have prices."""
    market = universe.market
    prices = market.prices[:, -1]
    sizes = np.abs(holdings.quantities_of(market.symbols)[:, -1] * prices)
    for name, quantities in holdings.contracts.items():
        each = universe.instruments[name]
        row, rate = market.rows[each.underlying.name], each.exchange_rate
        # The prices of one that has expired may have ended, which must not hold the book back.
        if each.days_left(market.series[each.underlying.name].dates[-1].astype(int)):
            points = FACE if isinstance(each, Bond) else prices[row]
            money = each.point_value * (prices[market.rows[rate.name]] if rate else 1.0)
            sizes[row] += abs(quantities[-1]) * points * money
    return sizes
