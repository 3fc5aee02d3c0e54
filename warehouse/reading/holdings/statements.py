"""Takes the holdings out of a statement whose every line starts with the name of its section.

Interactive Brokers writes these. Its other sections list the same symbols again, or trades.
"""

from ...currency_codes import is_currency_code
from ..sheet import Cells, NumberedRow
from .lines import CASH

_KEPT = "Statement", "Open Positions"


def is_statement(header: Cells) -> bool:
    return header[1:2] == ["Header"]


def holdings_rows(rows: list[NumberedRow]) -> list[NumberedRow]:
    """Its titles and positions, and then a table of its cash in each currency."""
    kept = [row for row in rows if row[1][0].lstrip("\ufeff") in _KEPT]
    ending = [
        (line, [CASH, cells[4], cells[3]])
        for line, cells in rows
        if cells[:3] == ["Cash Report", "Data", "Ending Cash"] and cells[4:]
    ]
    # The sum in the base currency stands alone where the account has no other.
    cash = [row for row in ending if is_currency_code(row[1][2])] or [
        (line, [*cells[:2], ""]) for line, cells in ending
    ]
    cash = cash or [
        (line, [CASH, cells[5], cells[4]])
        for line, cells in rows
        if cells[:2] == ["Forex Balances", "Data"] and cells[5:]
    ]
    header = [(line - 1, ["symbol", "quantity", "currency"]) for line, _ in cash[:1]]
    return kept + header + cash
