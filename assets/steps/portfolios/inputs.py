"""Reads the holdings files, and gathers the prices and currencies that portfolios are made from."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pyarrow as pa

from ....analytics.outcomes import FitError
from ....analytics.portfolios.currencies import Label
from ....analytics.portfolios.exchange_rates import PAIR_PATTERN
from ....analytics.portfolios.panel import Prices
from ....warehouse.building.rows import Row, Rows, records
from ....warehouse.building.step import Job, WholeStep
from ....warehouse.errors import TailhouseError
from ....warehouse.reading.holdings.files import read_holdings
from ....warehouse.settings.inputs import ReadingOptions

_LOADED = "select name from internal.loaded_names order by name"
# Not `series` or `losses`, which a portfolio's own prices feed. With no portfolio, the constant
# condition keeps DuckDB from reading a price. A series that starts before one of those named may
# be its proxy. Sorting the lists in numpy is several times quicker than ordering them here.
_PRICES = f"""
with starts as (
    select
        symbol,
        min(date) as first_date,
        regexp_full_match(upper(symbol), '{PAIR_PATTERN}') or symbol in (
            select unnest(cast(getvariable('portfolio_symbols') as varchar[]))
            union all
            select unnest(symbols) from internal.holdings
        ) as is_named
    from internal.usable_prices
    where getvariable('has_portfolios')
    group by symbol
)
select symbol, list(date) as dates, list(price) as prices
from internal.usable_prices
where getvariable('has_portfolios') and symbol in (
    select symbol from starts
    where is_named or first_date < (select max(first_date) from starts where is_named)
)
group by symbol
"""
QUERIES = {
    "prices": _PRICES,
    "loaded": _LOADED,
    "currencies": "select symbol, currency from internal.loaded_currencies order by all",
    "kinds": """
        from (from internal.loaded_kinds union select symbol, 'profits' from internal.desk_profits)
        where getvariable('has_portfolios') order by all
    """,
    "holdings": "from internal.holdings",
    "indexes": """
        select distinct symbol from internal.loaded_returns
        where getvariable('has_portfolios') order by symbol
    """,
}


@dataclass(frozen=True)
class Inputs:
    """The results of `QUERIES`."""

    prices: Mapping[str, Prices]
    loaded: list[str]  # also those whose prices were not needed
    currencies: Mapping[str, list[Label]]  # as the price files give them
    files: Mapping[str, Row]  # rows of `internal.holdings`, by portfolio
    indexes: frozenset[str] = frozenset()  # the symbols that were loaded as returns
    value_kinds: Mapping[str, str] = field(default_factory=dict)  # of those that are not prices

    @classmethod
    def of(cls, results: Mapping[str, pa.Table]) -> Self:
        prices = {}
        for row in records(results["prices"]):
            order = np.argsort(row["dates"], stable=True)
            prices[row["symbol"]] = Prices(row["dates"][order], row["prices"][order])
        currencies = defaultdict(list)
        for row in records(results["currencies"]):
            label = Label(row["currency"], f"the price file of {row['symbol']}")
            currencies[row["symbol"]].append(label)
        loaded = [row["name"] for row in records(results["loaded"])]
        files = {row["portfolio"]: row for row in records(results["holdings"])}
        indexes = frozenset(row["symbol"] for row in records(results["indexes"]))
        kinds = {row["symbol"]: row["value_kind"] for row in records(results["kinds"])}
        return cls(prices, loaded, dict(currencies), files, indexes, kinds)

    def require_prices(self, symbol: str, place: str, role: str) -> None:
        """Raises FitError for levels or profits, which have no return to play this role with."""
        if kind := self.value_kinds.get(symbol):
            raise FitError(
                "not_prices",
                f"{place}: {symbol} is a series of {kind}, which has no returns, so it cannot be "
                f"{role}. A portfolio needs prices.",
            )


def load_holdings(job: Job) -> dict[str, Rows]:
    rows, loaded = [], {row["name"] for row in records(job.inputs["loaded"])}
    for name, file in job.settings.holdings_files.items():
        options = ReadingOptions(**job.settings.options_for(job.home / file))
        try:
            columns = vars(read_holdings(job.home, file, options, loaded=loaded))
            columns = columns | {"entries": columns["entries"].astype(np.int32)}
        except TailhouseError as error:
            columns = {"reason": str(error)}
        rows.append({"portfolio": name} | columns)
    return {"internal.holdings": rows}


STEPS = [
    WholeStep(
        tables=("internal.holdings",),
        inputs={"loaded": _LOADED},
        settings=("portfolios", "files"),
        files=lambda settings: list(settings.holdings_files.values()),
        compute=load_holdings,
    )
]
