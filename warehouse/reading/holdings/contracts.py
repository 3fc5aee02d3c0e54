"""Reads the terms and the prices of the lines of a holdings file that are not shares."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from ...settings.instruments import Terms
from ..cells.numbers import is_missing
from ..cells.symbols import clean_symbol
from ..refusals import quoted
from ..sheet import distinct
from ..tables.cell_table import CellTable
from .contract_words import CLASS_RANK, contract_terms, type_of, type_rank

StatedTerms = Callable[[str], Mapping[str, Any]]

_NUMBERS = "multiplier", "strike", "coupon", "coupons_a_year"
_DATES = "expiry", "maturity"
_TEXTS = "underlying", "exercise", "day_count", "curve", "spread"
_QUOTES = "price", "market value", "volatility"
_EXERCISES = {"a": "american", "e": "european"}


@dataclass(frozen=True)
class Contracts:
    """Each row's terms, held as the distinct ones and each row's index among them."""

    terms: list[dict[str, Any] | None]  # None for a share
    indexes: np.ndarray

    def of_types(self, *types: str) -> np.ndarray:
        return np.array([bool(each and each["type"] in types) for each in self.terms])[self.indexes]

    @property
    def is_contract(self) -> np.ndarray:
        return np.array([each is not None for each in self.terms])[self.indexes]


def read_contracts(table: CellTable, is_cash: np.ndarray, stated: StatedTerms) -> Contracts:
    """A file may have a million lines, but few that differ in symbol, type or terms."""
    types = sorted(
        (r, at) for at, name in enumerate(table.header) if (r := type_rank(name)) is not None
    )
    columns = {
        role: at for role in (*_NUMBERS, *_DATES, *_TEXTS) if (at := table.find(role)) is not None
    }
    symbol, codes = table.column("symbol"), np.zeros(len(table), np.int64)
    for column in (symbol, *(at for _, at in types), *columns.values()):
        texts, indexes = distinct(table.columns[column])
        codes = (
            np.unique(codes * len(texts) + indexes, return_inverse=True)[1]
            if codes.any()
            else indexes.astype(np.int64)
        )
    _, firsts, indexes = np.unique(codes, return_index=True, return_inverse=True)

    is_first = np.zeros(len(table), bool)
    is_first[firsts[~is_cash[firsts]]] = True
    written: dict[int, dict[str, Any]] = {row: {} for row in firsts.tolist()}
    for role in _NUMBERS + _DATES:
        if role in columns:
            is_given = is_first & table.matches(
                columns[role], "[1-9]" if role != "coupon" else r"\d"
            )
            values = (
                _dates(table, columns[role], is_given)
                if role in _DATES
                else _numbers(table, columns[role], is_given)
            )
            for row, value in zip(np.flatnonzero(is_given).tolist(), values, strict=True):
                written[row][role] = value
    kinds = _types(table, types, np.flatnonzero(is_first).tolist(), written)
    symbols, found = table.columns[symbol].take(firsts).to_pylist(), {}
    numbers = []
    for row, text in zip(firsts.tolist(), symbols, strict=True):
        name, own = clean_symbol(text), written[row] | kinds.get(row, {})
        terms = None if is_cash[row] else contract_terms(name, own, stated(name))
        if terms is not None:
            own |= {
                role: cell
                for role in _TEXTS
                if role in columns and not is_missing(cell := table.row(row)[columns[role]])
            }
            terms = contract_terms(name, _checked(table, row, own), stated(name))
        numbers.append(found.setdefault(json.dumps(terms, sort_keys=True), len(found)))
    return Contracts(list(map(json.loads, found)), np.array(numbers)[indexes])


def read_quotes(table: CellTable, is_contract: np.ndarray) -> np.ndarray:
    """A row each of prices, market values and volatilities. NaN where there is none."""
    quotes = np.full((len(_QUOTES), len(table)), np.nan)
    for figures, role in zip(quotes, _QUOTES, strict=True):
        if (column := table.find(role)) is not None:
            figures[is_contract] = _numbers(table, column, is_contract)
    return quotes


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
                continue
            if kind or (is_ours and not is_missing(text)):
                found[row].append(kind or text)
    valued = "share", "cash", "option", "future", "forward", "bond", "call", "put"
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
