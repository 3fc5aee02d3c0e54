"""Takes the lines of a holdings file to quantities of symbols, and to calibrated contracts."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Dates, Floats
from ..caveats import Caveat, OfData
from ..instruments.bond import FACE, Bond
from ..market.currencies import CASH
from ..market.prices import Prices
from ..outcomes import FitError
from .book_currencies import Entry, is_cash, listed
from .calibration import Calibrated, Lines
from .holdings import Holdings
from .inputs import BookRules, HoldingsFile, Loaded
from .terms import Terms
from .universe import Universe

_MOST_UNPRICED = 0.01  # of the gross value
_WRITTEN_OFF = 1e-12  # of its last price, since a return needs one above zero


class Quoted(NamedTuple):
    """A line of the last date. NaN is a figure that it does not give."""

    name: str
    place: str
    quantity: float
    price: float
    value: float


class Listed:
    """What the file holds on any date: `entries` of symbols and cash, and contracts' `terms`."""

    def __init__(self, file: HoldingsFile, rules: BookRules, loaded: Loaded) -> None:
        if file.refusal:
            raise FitError("bad_file", file.refusal)
        self.is_dated = bool(file.dates.size)
        self._dates = file.dates if self.is_dated else np.zeros(file.entries.size, "datetime64[D]")
        self._is_latest = self._dates == self._dates.max()
        self.today_warnings: list[Caveat] = []
        self.past_warnings: list[Caveat] = []
        self._file = file = self._with_unpriced_as_cash(file, loaded)
        self.loaded = self._with_write_offs(loaded)
        every = list(map(Entry, file.symbols, file.currencies, file.places))
        held = np.unique(file.entries[file.quantities != 0.0]).tolist()
        self.entries = {number: every[number] for number in held if number not in file.terms}
        unvalued = (
            set(file.entries[np.isnan(file.quotes[1]) & (file.quantities != 0.0)].tolist())
            if file.terms
            else ()
        )
        terms = {
            number: Terms.checked(
                every[number], file.terms[number], rules, loaded, has_value=number not in unvalued
            )
            for number in held
            if number in file.terms
        }
        self._names = self._contract_names(terms)
        self.terms = {name: terms[number] for number, name in self._names.items()}

    def holdings(self, universe: Universe) -> Holdings:
        """Those without dates are not yet dated."""
        file, (names, sizes) = self._file, self._as_positions(universe)
        expiries = {
            name: np.datetime64(each.expiry or "NaT", "D") for name, each in self.terms.items()
        }
        quantities = file.quantities * sizes[file.entries]
        return Holdings.from_lines(names, self._dates, file.entries, quantities, expiries)

    def labels(self, universe: Universe) -> tuple[dict[str, dict], list[Caveat]]:
        """As `Book.labels` has them, and the doubts about them."""
        file, rules, (names, sizes) = self._file, universe.rules, self._as_positions(universe)
        entries = file.entries[self._is_latest]
        quantities = file.quantities[self._is_latest] * sizes[entries]
        found, doubts = {}, []
        for column in rules.groups:
            if not any(column in labels for labels in file.labels):
                advice = rules.nearest(column, sorted({n for each in file.labels for n in each}))
                place = rules.place("groups")
                doubts.append(OfData.UNKNOWN_LABEL(column, place=place, advice=advice))
                continue
            held = defaultdict(lambda: defaultdict(float))
            for entry, quantity, labels in zip(entries, quantities, file.labels, strict=True):
                if quantity:
                    held[names[entry]][labels.get(column, "")] += float(quantity)
            totals = {name: sum(each.values()) for name, each in held.items()}
            found[column] = {
                name: {label: part / totals[name] for label, part in held[name].items()}
                for name in filter(totals.get, held)
            }
            if netted := [name for name in held if not totals[name] and held[name].keys() - {""}]:
                doubts.append(OfData.NETS_TO_ZERO(column, holdings=listed(sorted(netted))))
        return found, doubts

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

    def latest_quotes(self) -> list[Quoted]:
        file = self._file
        rows = (
            np.flatnonzero(self._is_latest & (file.quantities != 0.0)) if file.quotes.size else []
        )
        return [
            Quoted(
                self._names.get(int(file.entries[row])) or file.symbols[file.entries[row]],
                f"{file.latest_line_name} {file.line_numbers[row]}",
                *(each.item(row) for each in (file.quantities, *file.quotes[:2])),
            )
            for row in rows
        ]

    def _as_positions(self, universe: Universe) -> tuple[list[str], Floats]:
        """Each entry's name as a position, and how much of that one of its units is."""
        symbols, sizes = self._file.symbols, np.ones(len(self._file.symbols))
        names = [self._names.get(number, symbol) for number, symbol in enumerate(symbols)]
        for number, entry in self.entries.items():
            names[number], sizes[number] = universe.currencies.holding(entry)
        return names, sizes

    def _with_unpriced_as_cash(self, file: HoldingsFile, loaded: Loaded) -> HoldingsFile:
        """Shares that are not loaded stand at the file's value, if they are next to nothing."""
        names = set(loaded.names)
        is_unknown = [
            n not in file.terms and s not in names and not is_cash(s)
            for n, s in enumerate(file.symbols)
        ]
        is_unpriced = np.array(is_unknown)[file.entries] & (file.quantities != 0.0)
        if not (is_unpriced.any() and file.quotes.size):
            return file
        last = [
            loaded.prices[s].values[-1] if s in loaded.prices and n not in file.terms else np.nan
            for n, s in enumerate(file.symbols)
        ]
        prices, values, _ = file.quotes
        prices = np.where(np.isnan(prices), np.array(last)[file.entries], prices)
        values = np.copysign(
            np.where(np.isnan(values), file.quantities * prices, values), file.quantities
        )
        days = np.unique(self._dates, return_inverse=True)[1]
        gross = np.bincount(days, np.abs(np.nan_to_num(values)))
        unpriced = np.bincount(days, np.where(is_unpriced, np.abs(values), 0.0))
        if not (unpriced <= _MOST_UNPRICED * gross).all():
            return file
        if latest := sorted({file.symbols[n] for n in file.entries[is_unpriced & self._is_latest]}):
            share = f"{100 * unpriced[-1] / max(gross[-1], 1e-300):.2g}%"
            self.today_warnings.append(OfData.AT_FILE_VALUE(share=share, holdings=listed(latest)))
        # A value that is its quantity times its price is in the line's own currency.
        is_local = np.isclose(values, file.quantities * prices, rtol=0.01)
        is_foreign = np.bincount(file.entries, is_unpriced & ~is_local, len(file.symbols)) > 0
        return replace(
            file,
            symbols=[
                CASH if unknown else s for s, unknown in zip(file.symbols, is_unknown, strict=True)
            ],
            currencies=[
                None if other else c for c, other in zip(file.currencies, is_foreign, strict=True)
            ],
            quantities=np.where(is_unpriced, values, file.quantities),
        )

    def _with_write_offs(self, loaded: Loaded) -> Loaded:
        """A price of 0 counts as missing, but not for a share that then leaves the book."""
        file, prices, listings = self._file, {}, np.unique(self._dates)
        for number, symbol in enumerate(file.symbols):
            if self.is_dated and symbol in loaded.worthless_from and symbol in loaded.prices:
                held = self._dates[(file.entries == number) & (file.quantities != 0.0)]
                date, own = loaded.worthless_from[symbol], loaded.prices[symbol]
                if (
                    held.size
                    and held.max() < listings[-1]
                    and listings[listings > held.max()][0] >= date
                ):
                    values = np.append(own.values, _WRITTEN_OFF * own.values[-1])
                    prices[symbol] = Prices(np.append(own.dates, date), values)
                    self.past_warnings.append(OfData.WRITTEN_OFF(symbol, date=date))
        return replace(loaded, prices={**loaded.prices, **prices}) if prices else loaded

    def _contract_names(self, terms: dict[int, Terms]) -> dict[int, str]:
        """Its symbol, unless that is shared. A contract that is held today has the first claim."""
        file = self._file
        latest = set(file.entries[self._is_latest & (file.quantities != 0.0)])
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
