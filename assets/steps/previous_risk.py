"""What the newest headline forecast is compared with: the one before it, and that of no trade.

The history gives only its newest forecast an ES in money, since that takes a fit of its own.
"""

import math

import numpy as np

from ...analytics.amounts import exact_amount
from ...analytics.arrays import Dates, Floats
from ...analytics.forecasting.money import in_money
from ...analytics.forecasting.windows import Forecasts, Windows
from ...analytics.models.base import Model
from ...analytics.portfolios.forecasts import Day, WindowRules, forecast_days
from ...warehouse.building.rows import Row, records
from ...warehouse.building.step import Job, Results, SeriesStep, WholeStep
from .history import history_models
from .portfolios.history import WINDOW_SETTINGS, window_rules
from .units import loss_units

_PREVIOUS = """
select symbol, tail, model, previous.as_of, value_kind, position,
    list(confidence order by confidence) as confidences,
    list(previous.value_at_risk order by confidence) as value_at_risk,
    list(previous.expected_shortfall order by confidence) as expected_shortfall
from internal.latest_forecasts as previous
inner join internal.latest_forecasts as newest using (symbol, tail, model, confidence)
inner join series using (symbol)
inner join positions using (symbol)
where previous.is_headline and newest.date is null and previous.date = newest.as_of
group by all
having count(previous.value_at_risk) > 0
order by symbol, tail
"""


def compare_forecasts(job: Job) -> Results:
    book = next(records(job.inputs["book"]), None)
    series = {row["tail"]: row for row in records(job.inputs["series"])}
    previous_rows, untraded_rows = [], []
    for previous in records(job.inputs["previous"]):
        tail, model = previous["tail"], job.models.get(previous["model"])
        if model is None:
            continue  # a run of some tables alone has left the forecasts of a dropped model
        rules = window_rules(job.settings)._replace(confidences=previous["confidences"])
        if tail in series:
            window = _window_until(series[tail], previous["as_of"], rules)
        elif book:
            window = _day(book["return_dates"], book["returns"]).window(tail, rules)
        else:
            continue
        position = (book or previous)["position"]
        amounts = _exact_amounts(job, model, previous, _stored(previous), window, position)
        previous_rows += [
            row
            | {"tail": tail, "as_of": previous["as_of"], "position": position}
            | {"value_at_risk": _figure(var), "expected_shortfall": _figure(shortfall)}
            for row, var, shortfall in zip(
                amounts, previous["value_at_risk"], previous["expected_shortfall"], strict=True
            )
        ]
        if book and tail == "loss" and book["untraded_returns"].size:
            day = _day(book["untraded_dates"], book["untraded_returns"])
            (forecasts,) = forecast_days([model], [day], tail, rules)
            window, position = day.window(tail, rules), book["untraded_position"]
            untraded_rows = _exact_amounts(job, model, previous, forecasts, window, position)
    return {"internal.previous_risk": previous_rows, "internal.untraded_risk": untraded_rows}


def _window_until(series: Row, as_of: object, rules: WindowRules) -> Windows:
    count = int(np.count_nonzero(series["dates"] <= np.array(as_of, "datetime64[D]")))
    return Windows(
        losses=series["losses"][:count],
        dates=series["dates"][:count],
        confidences=rules.confidences,
        length=rules.length,
        min_length=rules.min_length,
        first_end=count,
        ranges=series["ranges"][:count] if series["ranges"].size else None,
        options=rules.options,
    )


def _day(dates: Dates, returns: Floats) -> Day:
    return Day(dates[-1], True, dates, returns, np.datetime64("NaT", "D"), np.nan)


def _stored(previous: Row) -> Forecasts:
    forecasts = Forecasts.without_figures(np.zeros(1, int), 0, previous["confidences"].size)
    forecasts.value_at_risk[0] = previous["value_at_risk"]
    forecasts.expected_shortfall[0] = previous["expected_shortfall"]
    return forecasts


def _exact_amounts(
    job: Job,
    model: type[Model],
    previous: Row,
    forecasts: Forecasts,
    window: Windows,
    position: float | None,
) -> list[Row]:
    """A row for each confidence of the one forecast made from this window."""
    units = loss_units(job.settings, previous["value_kind"], previous["tail"])
    shares = in_money(model, forecasts, window, **units).shortfall_shares
    size = math.nan if position is None else position
    return [
        {
            "symbol": job.symbol,
            "confidence": confidence,
            "value_at_risk_exact_amount": _figure(
                exact_amount(var, size, is_log=units["is_log"], is_short=units["is_short"])
            ),
            "expected_shortfall_exact_amount": _figure(size * share),
        }
        for confidence, var, share in zip(
            window.confidences.tolist(), forecasts.value_at_risk[0], shares, strict=True
        )
    ]


def _figure(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None


def list_currencies(job: Job) -> dict[str, list[Row]]:
    named = sorted(job.settings.currencies.items())
    return {"internal.named_currencies": [{"name": n, "currency": code} for n, code in named]}


STEPS = [
    SeriesStep(
        tables=("internal.previous_risk", "internal.untraded_risk"),
        inputs={
            "previous": _PREVIOUS,
            "series": """
                select symbol, tail, dates, losses, ranges from internal.history_inputs
                where len(losses) > 0
            """,
            "book": "from internal.previous_books",
        },
        settings=WINDOW_SETTINGS,
        models=history_models,
        compute=compare_forecasts,
        is_brief=True,
    ),
    WholeStep(
        tables=("internal.named_currencies",), settings=("currencies",), compute=list_currencies
    ),
]
