"""Sets each series' losses beside those of `market`, for `tail_dependence`."""

import numpy as np

from ...analytics.books.forecasts import as_losses
from ...analytics.caveats import OfData
from ...analytics.market.calendars import coarser
from ...analytics.market.prices import Prices
from ...analytics.numerics.seeds import generator_for
from ...analytics.portfolios.dependence import FEWEST_BEYOND, common_prices, intervals, response_lag
from ...warehouse.building.rows import records
from ...warehouse.building.step import Job, Results, SeriesStep

_CLOSES = """
select symbol, frequency, dates, prices from internal.closes
where frequency = own_frequency and value_kind = 'prices' and getvariable('market') is not null
"""


def pair_with_market(job: Job) -> Results:
    own, market = (next(records(job.inputs[name]), None) for name in ("own", "market"))
    if not (own and market):
        return {}
    frequency = coarser(own["frequency"], market["frequency"])
    series = [Prices(each["dates"], each["prices"]) for each in (own, market)]
    (dates, ours), theirs = common_prices(series[0], series[1], frequency)
    is_log = job.settings.returns == "log"
    losses = [
        as_losses(each[1:] / each[:-1] - 1.0, "loss", is_log=is_log) for each in (ours, theirs)
    ]
    pairs, ends = [], []
    for period in records(job.inputs["periods"]):
        start, end = (np.datetime64(period[name]) for name in ("start_date", "end_date"))
        ours, theirs = (each[(dates[1:] >= start) & (dates[1:] <= end)] for each in losses)
        lag, is_spread = response_lag(ours, theirs) if ours.size > FEWEST_BEYOND else (0, False)
        if lag:
            ours, theirs = (ours[1:], theirs[:-1]) if lag > 0 else (ours[:-1], theirs[1:])
        key = {"symbol": job.symbol, "period": period["period"]}
        warning = str(OfData.LAGS_MARKET(market["symbol"])) if is_spread else None
        row = {"market": market["symbol"], "frequency": frequency, "lag": lag, "warning": warning}
        pairs.append(key | row | {"losses": ours, "market_losses": theirs})
        generator = generator_for(job.symbol, period["period"])
        ends += (key | row for row in intervals(ours, theirs, job.settings.confidences, generator))
    return {"internal.market_pairs": pairs, "internal.dependence_intervals": ends}


STEPS = [
    SeriesStep(
        tables=("internal.market_pairs", "internal.dependence_intervals"),
        inputs={
            "own": _CLOSES,
            "market": f"{_CLOSES} and symbol = getvariable('market')",
            "periods": "from periods where getvariable('market') is not null order by all",
        },
        shared_inputs=("market",),
        settings=("returns", "confidences"),
        compute=pair_with_market,
    )
]
