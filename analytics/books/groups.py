"""Divides today's positions into groups: by type, by currency and by the labels of their lines."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..market.currencies import CASH, major_unit
from .book import Book
from .positions import Positions
from .valuations import Valued, valuations

NO_LABEL = "(none)"


class Group(NamedTuple):
    """Its money is that of `Book.today`."""

    group_by: str
    group_name: str
    members: Mapping[str, float]  # the fraction that it has of each position
    value: float
    exposure: float


def groups(book: Book) -> Iterator[Group]:
    valued = {each.symbol: each for each in valuations(book.today, book.net_value or 0.0)}
    currencies = {name: _currency(book, each) for name, each in valued.items()}
    ways = {
        "type": {name: {each.type: 1.0} for name, each in valued.items()},
        "currency": {name: {code: 1.0} for name, (code, _) in currencies.items()},
        **book.labels,
    }
    for group_by, fractions in ways.items():
        found: dict[str, dict[str, float]] = defaultdict(dict)
        for name in valued:
            for label, fraction in fractions.get(name, {"": 1.0}).items():
                found[label or NO_LABEL][name] = fraction
        for label, members in sorted(found.items()):
            signs = {name: currencies[name][1] if group_by == "currency" else 1 for name in members}
            value = math.fsum(part * valued[name].value for name, part in members.items())
            exposure = math.fsum(
                signs[n] * part * valued[n].exposure for n, part in members.items()
            )
            yield Group(group_by, label, members, value, exposure)


def is_whole(book: Book, group: Group) -> bool:
    """Whether it has all that bears risk."""
    held = book.today
    names = [book.market.symbols[row] for row in np.flatnonzero(held.weights)]
    return all(group.members.get(n) == 1.0 for n in (*names, *(c.name for c in held.contracts)))


def alone(book: Book, group: Group) -> Positions:
    """As a book of its own."""
    held, members = book.today, group.members
    fractions = np.array([members.get(symbol, 0.0) for symbol in book.market.symbols])
    contracts = tuple(
        each._replace(quantity=members[each.name] * each.quantity)
        for each in held.contracts
        if members.get(each.name)
    )
    own = replace(held, contracts=contracts, sizing=held.sizing._replace(is_of_gross=False))
    return own.sized(fractions * held.weights * held.sizing.position, group.value)


def _currency(book: Book, position: Valued) -> tuple[str, int]:
    """A contract on a pair is in the foreign one, which it is short if that is the second."""
    universe, name = book.universe, position.symbol
    own = book.currency and major_unit(book.currency)[0]
    if name not in universe.terms:
        code = None if name == CASH else universe.currencies.of(name)
    elif pair := universe.terms[name].pair:
        return (pair[1], -1) if pair[0] == own else (pair[0], 1)
    else:
        code = universe.factors.currency(universe.terms[name])
    return major_unit(code)[0] if code else own or "", 1
