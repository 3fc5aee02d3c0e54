"""tailhouse risk"""

from typing import Annotated

import typer

from ..warehouse.duck import Connection
from ..warehouse.readers import connect
from .options import HomeOption
from .terminal import print_table

_LATEST = """
select symbol, model, confidence, value_at_risk, expected_shortfall
from latest_risk
where symbol = coalesce($symbol, symbol)
"""


def risk(symbol: Annotated[str | None, typer.Argument()] = None, home: HomeOption = None) -> None:
    """Print the latest VaR and ES, model by model."""
    with connect(home) as connection:
        print_risk_overview(connection, symbol)


def print_risk_overview(connection: Connection, symbol: str | None = None) -> None:
    rows = connection.execute(_LATEST, {"symbol": symbol}).fetchall()
    print_table(
        ["symbol", "model", "confidence", "VaR", "ES"],
        [(name, model, f"{100 * c:g}%", percent(v), percent(e)) for name, model, c, v, e in rows],
        right=(2, 3, 4),
    )


def percent(fraction: float | None) -> str:
    return "-" if fraction is None else f"{fraction:.2%}"
