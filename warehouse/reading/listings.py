"""Dated holdings as a plain mapping, for callers that know neither snapshots nor currencies."""

import datetime
from pathlib import Path

from ..errors import TailhouseError
from ..settings.inputs import ReadingOptions
from . import holdings


def read_holdings(home: Path, name: str) -> dict[tuple[datetime.date, str], float]:
    quantities = {}
    for each in holdings.read_holdings(home, name, ReadingOptions()):
        if each.date is None or (each.date, each.symbol) in quantities:
            raise TailhouseError(f"{each.place}: give {each.symbol} a date, and one currency.")
        quantities[each.date, each.symbol] = each.quantity
    return quantities
