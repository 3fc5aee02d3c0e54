"""Trades that are not made: so much money's worth of a symbol or a contract, bought from cash."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..outcomes import FitError
from .book_currencies import Entry
from .calibration import Calibrated, Lines
from .inputs import BookRules, Loaded
from .ledger import Ledger
from .positions import Positions
from .terms import Terms
from .universe import Universe

_PLACE = "the trade"
_ROUNDING = 1e-9  # selling a whole holding must leave nothing


class Trades:
    """An amount buys value, or for a future or a forward, which cost nothing, notional."""

    def __init__(self, amounts: Mapping[str, float]) -> None:
        self._amounts = amounts
        self._shares: list[Entry] = []

    def __bool__(self) -> bool:
        return bool(self._amounts)

    def named(
        self, held: Mapping[str, Terms], rules: BookRules, loaded: Loaded
    ) -> tuple[list[Entry], dict[str, Terms]]:
        """The shares and cash, and the terms of the contracts that the book does not list."""
        terms = {}
        for entry in (Entry(name, None, _PLACE) for name in self._amounts if name not in held):
            if given := rules.contract_terms(entry.symbol):
                terms[entry.symbol] = Terms.checked(entry, given, rules, loaded)
            else:
                self._shares.append(entry)
        return self._shares, terms

    def holdings(self, universe: Universe) -> list[str]:
        return [universe.currencies.holding(entry)[0] for entry in self._shares]

    def made(
        self,
        held: Positions,
        net_value: float,
        scale: float,
        universe: Universe,
        calibrated: list[Calibrated],
    ) -> tuple[Positions, list[Calibrated]]:
        """The positions after them, and every contract. The user's money is `scale` times ours."""
        money = (self._amounts[entry.symbol] / scale for entry in self._shares)
        bought = universe.by_row(self.holdings(universe), money)
        amounts = held.weights * held.sizing.position + bought
        amounts[np.abs(amounts) < _ROUNDING * np.abs(bought)] = 0.0

        known = {each.contract.name: each for each in calibrated}
        contracts, date = {each.name: each for each in held.contracts}, held.sizing.valued_on
        for name in filter(universe.terms.__contains__, self._amounts):
            if name not in known:
                dates, one, unknown = np.array([date]), np.ones(1), np.full(1, np.nan)
                lines = Lines(dates, one, unknown, unknown, unknown, [_PLACE])
                known[name] = universe.calibrate(name, lines, dates, one)
            unit = Ledger(held.market, [known[name].contract]).position(0, 1.0, date)
            if unit is None:
                raise FitError("expired", f"{_PLACE}: {name} has ended.")
            cost = unit.notional_amount if unit.instrument.costs_nothing else unit.value
            added = self._amounts[name] / scale / cost
            quantity = added + (contracts.pop(name).quantity if name in contracts else 0.0)
            if abs(quantity) > _ROUNDING * abs(added):
                contracts[name] = unit._replace(quantity=quantity)
        after = replace(held, contracts=tuple(contracts.values()))
        return after.sized(amounts, net_value), list(known.values())
