"""Reads the type and the terms of each line of a holdings file that is not a share."""

import json
import math
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from ...settings.instruments import Terms
from ..cells.numbers import is_missing
from ..cells.symbols import clean_symbol
from ..refusals import quoted
from ..tables.cell_table import CellTable
from . import vocabulary
from .contract_words import (
    CLASS_RANK,
    VALUED_TYPES,
    contract_terms,
    is_currency_deal,
    type_of,
    type_rank,
)
from .descriptions import bond_terms, option_terms, pair_in, unfixed_kind
from .figures import alike_rows, figures_under, surest_column

StatedTerms = Callable[[str], Mapping[str, Any]]

_NUMBERS = "multiplier", "strike", "coupon", "coupons_a_year"
_DATES = "expiry", "maturity"
_TEXTS = "underlying", "exercise", "day_count", "curve", "spread"
_EXERCISES = {"a": "american", "e": "european"}
_ROUNDING = 0.003  # of a multiplier that is worked out from a price


@dataclass(frozen=True)
class Contracts:
    """Each row's terms, held as the distinct ones and each row's index among them."""

    terms: list[dict[str, Any] | None]  # None for a share
    indexes: np.ndarray

    @property
    def has_sign_of_quantity(self) -> np.ndarray:
        """Whether its value must. Either side of a future or a swap may be worth anything."""
        types = [each["type"] if each else "share" for each in self.terms]
        return np.isin(types, ["share", "bond", "call", "put"])[self.indexes]

    @property
    def is_contract(self) -> np.ndarray:
        return np.array([each is not None for each in self.terms])[self.indexes]


def read_contracts(
    table: CellTable, is_cash: np.ndarray, stated: StatedTerms, loaded: Container[str]
) -> tuple[CellTable, Contracts]:
    """In the table, a forward that stood under its currency now has its pair as its symbol.

    A file may have a million lines, but few that differ in symbol, type or terms.
    """
    ranked = ((type_rank(name), at) for at, name in enumerate(table.header))
    types = sorted((rank, at) for rank, at in ranked if rank is not None)
    roles = (*_NUMBERS, *_DATES, *_TEXTS)
    columns = {role: at for role in roles if (at := table.find(role)) is not None}
    symbol, description = table.column("symbol"), surest_column(table, vocabulary.description_rank)
    telling = (
        symbol,
        description,
        table.find("currency"),
        *(at for _, at in types),
        *columns.values(),
    )
    firsts, indexes = alike_rows(table, [at for at in telling if at is not None])
    is_first = np.zeros(len(table), bool)
    is_first[firsts[~is_cash[firsts]]] = True
    written = _figures_and_dates(table, columns, is_first)
    kinds = _types(table, types, list(written), written)

    found: dict[str, int] = {"null": 0}
    numbers, names = np.zeros(firsts.size, int), {}
    sizes = _Sizes(table)
    for number, row in enumerate(firsts.tolist()):
        if is_cash[row]:
            continue
        cells, own = table.row(row), written[row] | kinds.get(row, {})
        name, text = clean_symbol(cells[symbol]), "" if description is None else cells[description]
        is_deal = name not in loaded and any(is_currency_deal(cells[at]) for _, at in types)
        if is_deal and (pair := pair_in(name) or pair_in(text)):
            # Its quantity is of the currency that it stands under.
            own |= {
                "type": "forward",
                "underlying": "".join(pair[:: -1 if name == pair[1] else 1]),
            }
            name = names[number] = "/".join(pair) if name in pair else name
        may_be_bond = own.get("type") == "bond" or (
            own.get("type", "cash") == "cash" and (name not in loaded or sizes.is_for_100(row))
        )
        described = option_terms(text) or (
            _of_bond(table, cells, f"{name} {text}") if may_be_bond else {}
        )
        if contract_terms(name, own, stated(name), described) is not None:
            own |= {
                r: cells[columns[r]]
                for r in _TEXTS
                if r in columns and not is_missing(cells[columns[r]])
            }
            terms = contract_terms(name, _checked(table, row, own), stated(name), described) or {}
            if terms["type"] == "bond" and "type" not in stated(name):
                terms["type"] = unfixed_kind(text) or "bond"
            if terms["type"] in ("future", "call", "put") and "multiplier" not in terms:
                terms |= sizes.multiplier(row, is_future=terms["type"] == "future")
            numbers[number] = found.setdefault(json.dumps(terms, sort_keys=True), len(found))
    renamed = {
        row: names[indexes[row]] for row in np.flatnonzero(np.isin(indexes, list(names))).tolist()
    }
    return table.with_cells(symbol, renamed), Contracts(
        list(map(json.loads, found)), numbers[indexes]
    )


def _of_bond(table: CellTable, cells: list[str], text: str) -> dict[str, Any]:
    """It is one if the text has both its coupon and its maturity."""
    currency = "" if (column := table.find("currency")) is None else cells[column]
    terms = bond_terms(
        text, table.options.date_order or ("mdy" if currency in ("", "USD") else "dmy")
    )
    return terms | {"type": "bond"} if len(terms) == 2 else {}


class _Sizes:
    """What a line's value says of its size, beside its quantity and its price."""

    def __init__(self, table: CellTable) -> None:
        self._table = table
        self._figures: dict[Callable, np.ndarray] = {}

    def is_for_100(self, row: int) -> bool:
        return 0.009 < self._ratio(row, vocabulary.market_value_rank) < 0.011

    def multiplier(self, row: int, *, is_future: bool) -> dict[str, float]:
        """A notional value may be in the fund's currency. Some give it as the market value."""
        rate = self._at(row, vocabulary.fx_rate_rank)
        ranks = [vocabulary.notional_rank] * is_future + [vocabulary.market_value_rank]
        for ratio in (self._ratio(row, rank) * each for rank in ranks for each in (1.0, rate)):
            if 0.0 < ratio < math.inf and (found := _round_size(ratio)):
                return {"multiplier": found}
        ratio = self._ratio(row, vocabulary.notional_rank)
        return (
            {"multiplier": ratio} if is_future and ratio > 0.0 and not abs(rate - 1.0) > 0 else {}
        )

    def _ratio(self, row: int, rank: Callable) -> float:
        size = self._at(row, vocabulary.quantity_rank) * self._at(row, vocabulary.price_rank)
        return abs(self._at(row, rank) / size) if size else math.nan

    def _at(self, row: int, rank: Callable) -> float:
        if rank not in self._figures:
            self._figures[rank] = figures_under(self._table, rank)
        return self._figures[rank].item(row)


def _round_size(ratio: float) -> float | None:
    """Contracts come in sizes such as 50, 42,000 and 62,500."""
    unit = 10.0 ** (math.floor(math.log10(ratio)) - 2)
    sizes = (round(ratio / (step * unit)) * step * unit for step in (100, 10, 25))
    return next(
        (float(f"{each:.3g}") for each in sizes if abs(each / ratio - 1.0) < _ROUNDING), None
    )


def _figures_and_dates(
    table: CellTable, columns: Mapping[str, int], is_wanted: np.ndarray
) -> dict[int, dict[str, Any]]:
    """By row. A zero is no term, but for a coupon."""
    written: dict[int, dict[str, Any]] = {row: {} for row in np.flatnonzero(is_wanted).tolist()}
    for role in filter(columns.__contains__, _NUMBERS + _DATES):
        is_given = is_wanted & table.matches(columns[role], r"\d" if role == "coupon" else "[1-9]")
        values = (_dates if role in _DATES else _numbers)(table, columns[role], is_given)
        for row, value in zip(np.flatnonzero(is_given).tolist(), values, strict=True):
            written[row][role] = value
    return written


def _types(
    table: CellTable,
    columns: list[tuple[int, int]],
    rows: list[int],
    written: Mapping[int, Mapping],
) -> dict[int, dict[str, str]]:
    """A kind that has no value counts in any column. Otherwise the surest column decides."""
    found: dict[int, list[str]] = {row: [] for row in rows}
    for rank, column in columns:
        cells = table.columns[column].take(rows).to_pylist() if rows else []
        kinds = [type_of(text, rank) for text in cells]
        # Where a column names contracts as we do, a word that we do not know is no share either.
        is_ours = (
            table.header[column] == "type"
            and any(map(str.__eq__, cells, map(str, kinds)))
            and not {*kinds} <= {None, "share", "cash"}
        )
        for row, text, kind in zip(rows, cells, kinds, strict=True):
            if kind == "bond" and rank == CLASS_RANK and "maturity" not in written[row]:
                continue  # its description may still show it to be one
            if kind or (is_ours and not is_missing(text)):
                found[row].append(kind or text)
    valued = "share", "cash", "option", *VALUED_TYPES
    return {
        row: {"type": min(kinds, key=lambda kind: (kind in valued, kind in ("option", "cash")))}
        for row, kinds in found.items()
        if kinds
    }


def _numbers(table: CellTable, column: int, is_given: np.ndarray) -> list[float]:
    if not is_given.any():
        return []
    own = table.only(is_given)
    mark = table.decimal_mark([column], table.find("date"))
    return own.numbers(column, mark, may_be_missing=True, percent=1.0).tolist()


def _dates(table: CellTable, column: int, is_given: np.ndarray) -> list[str]:
    if not is_given.any():
        return []
    date = table.find("date")
    days = table.only(is_given).days(column, [] if date is None else table.written_dates(date))
    return [str(day) for day in days.astype("datetime64[D]")]


def _checked(table: CellTable, row: int, written: dict[str, Any]) -> dict[str, Any]:
    """By the rules of the settings."""
    given = {name: value for name, value in written.items() if name != "type"}
    if "exercise" in given:
        given["exercise"] = _EXERCISES.get(style := given["exercise"].lower(), style)
    if "coupons_a_year" in given and given["coupons_a_year"].is_integer():
        given["coupons_a_year"] = int(given["coupons_a_year"])
    try:
        return written | Terms.model_validate(given).model_dump(mode="json", exclude_none=True)
    except ValidationError as error:
        fault = error.errors()[0]
        column = table.column(str(fault["loc"][0]))
        text, title = quoted(table.row(row)[column]), quoted(table.header[column])
        cause = fault["msg"].removeprefix("Value error, ").removesuffix(".")
        raise table.refusal(row, f"{text} under {title} cannot be used: {cause}.") from None
