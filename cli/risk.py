"""tailhouse risk"""

from typing import Annotated

import typer

from ..warehouse.access.older_formats import connect_as_current
from ..warehouse.duck import Connection, fetch_rows, scalar
from ..warehouse.errors import TailhouseError, nearest
from .formats import Format, FormatOption, print_for_programs
from .options import HomeOption
from .risk_overview import print_risk_overview
from .series_risk import print_series_risk
from .terminal import note
from .trades import parse_trades, print_trades

_HEADLINES = """
from latest_risk semi join headline_risk using (symbol, tail, model, confidence)
order by symbol, tail desc
"""
_IS_STALE = """
select bool_or(is_stale) from table_status
where table_name in ('headline_risk', 'builtin.headline_risk', 'latest_risk')
"""
_OF_SYMBOL = "from latest_risk where symbol = ?"
_WITHOUT_SERIES = """
select distinct symbol, kind, reason from headline_risk anti join series using (symbol)
order by symbol
"""


def risk(
    symbol: Annotated[
        str | None,
        typer.Argument(help="Show this series, portfolio or desk in full. Default: all, briefly."),
    ] = None,
    home: HomeOption = None,
    output: FormatOption = Format.TABLE,
    trades: Annotated[
        list[str] | None,
        typer.Option(
            "--trade",
            metavar="SYMBOL=AMOUNT",
            help="What if the portfolio bought this much money's worth from cash? Negative sells. "
            "Can be repeated. Nothing is stored.",
        ),
    ] = None,
) -> None:
    """Print the next period's VaR and ES, with their change, limits and track record."""
    amounts = parse_trades(trades or ())
    if amounts and symbol is None:
        raise typer.BadParameter("name the portfolio that would trade.", param_hint="--trade")
    with connect_as_current(home) as connection:
        if symbol is not None and amounts:
            print_trades(connection, symbol, amounts, output)
        elif output is not Format.TABLE:
            _print_rows(connection, symbol, output)
        elif symbol is None:
            print_risk_overview(connection)
        else:
            _require_series(connection, symbol)
            print_series_risk(connection, symbol)
        if scalar(connection, _IS_STALE):
            note("Warning: these figures are older than their inputs. Run `tailhouse build`.")


def _print_rows(connection: Connection, symbol: str | None, output: Format) -> None:
    """The rows of `latest_risk` behind what people are shown."""
    if symbol is None:
        for book in fetch_rows(connection, _WITHOUT_SERIES):
            note(f"Warning: {book['symbol']} has no forecast: {book['reason']}")
        result = connection.execute(_HEADLINES)
    else:
        _require_series(connection, symbol)
        result = connection.execute(_OF_SYMBOL, [symbol])
    print_for_programs(output, [column[0] for column in result.description], result.fetchall())


def _require_series(connection: Connection, symbol: str) -> None:
    symbols = [row["symbol"] for row in fetch_rows(connection, "select symbol from series")]
    if symbol in symbols:
        return
    for book in fetch_rows(connection, _WITHOUT_SERIES):
        if book["symbol"] == symbol:
            raise TailhouseError(f"The {book['kind']} {symbol} has no forecast: {book['reason']}")
    raise TailhouseError(f"There is no series {symbol!r}. {nearest(symbol, symbols)}".strip())
