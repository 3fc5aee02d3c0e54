"""A portfolio's risk by holding, by currency and by joint model."""

import numpy as np

from ...analytics.confidences import usual_first
from ..answers.books import PART_COLUMNS, SENSITIVITIES, Parts, quoted_at, valuation_total
from ..answers.headlines import Answer
from ..colours import FAINT, look_of
from ..formats import MISSING, SPANS, dates_of, doubts_of, level, percent
from ..money import Money
from ..panels import NOT_COMPUTED, Cell, ChartPanel, Figure, Grid, Section
from ..tables import Array, QueryResult, Row, Tables
from .figures import axis, bars, row_layout

_MOST_BARS = 20
_PARTS = PART_COLUMNS[1:]
_SHARES = {
    "currency_share": ("Exchange rates", "of the risk; negative is a hedge"),
    "filled_share": ("Filled from a proxy", "of the gross value has too short a history"),
    "carried_share": ("Carried prices", "of the gross value has no fresh price"),
}


def drivers_section(answer: Answer) -> Section:
    """Each holding's part of the headline."""
    panel = ChartPanel(
        "Each holding's part",
        "The parts add up to the portfolio's VaR and ES. A negative part is a hedge.",
        ["headline_parts"],
        {level(each): _parts(parts, answer.money) for each, parts in answer.parts.items()},
        absent=_why_no_parts(answer.row),
        is_wide=True,
    )
    return Section("What drives it", "Drivers", {"": [panel]})


def valuations_section(answer: Answer) -> Section:
    """Only a book with contracts has one."""
    money, rows = answer.money, answer.valuations

    def figures(row: Row) -> list[str]:
        return [money.bare(row[name]) if row[name] else "" for name in SENSITIVITIES]

    grid = Grid(
        [
            "Holding",
            "Quantity",
            *map(money.heading, ["Value", "Exposure"]),
            "Gamma",
            "Vega",
            "Theta",
            "DV01",
        ],
        [
            [
                Cell(row["symbol"], detail=", ".join(filter(None, (row["type"], quoted_at(row))))),
                f"{row['quantity']:,.2f}".removesuffix(".00"),
                *figures(row),
            ]
            for row in rows
        ],
        total=["Total", "", *figures(valuation_total(rows))],
    )
    reading = (
        "Exposure is delta in money, and gamma its change for a rise of 1%. Vega is the gain from "
        "a point of volatility, theta from a day, and DV01 from a fall of 0.01% in yields."
    )
    panel = ChartPanel(
        "Values and sensitivities", reading, ["valuations"], {"": grid}, is_wide=True
    )
    return Section("What it holds", "Positions", {"": [panel]} if rows else {})


def coverage_section(tables: Tables, answer: Answer) -> Section:
    """How much of a portfolio rests on exchange rates, proxies and carried prices."""
    (book,) = tables.part("portfolios", answer.symbol).records()
    if all(book[column] == 0 for column in _SHARES):
        return Section("", "", {})
    shares = Grid(
        ["Source", "Share"],
        [
            [Cell(title, detail=meaning), percent(book[column])]
            for column, (title, meaning) in _SHARES.items()
        ],
    )
    rate_shares = {
        row["symbol"]: row["currency_share"]
        for row in tables.part("risk_contributions", answer.symbol).records()
        if row["is_headline"]
    }
    concerned = [
        [
            row["symbol"],
            row["currency"] or MISSING,
            percent(rate_shares.get(row["symbol"])),
            _stand_in(row),
        ]
        for row in tables.part("portfolio_weights", answer.symbol).records()
        if rate_shares.get(row["symbol"]) or row["proxy"] or row["is_carried"]
    ]
    panels = [ChartPanel("Shares of the book", "", ["portfolios"], {"": shares})]
    if concerned:
        headers = ["Holding", "Currency", "Its rate's\nshare of risk", "Prices"]
        grid = Grid(headers, concerned, prose=["Currency", "Prices"])
        sources = ["portfolio_weights", "risk_contributions"]
        panels.append(ChartPanel("The holdings concerned", "", sources, {"": grid}))
    return Section("Currencies and filled prices", "Currencies", {"": panels})


def joint_section(tables: Tables, answer: Answer) -> Section:
    """A portfolio's risk and its parts under each model of how the holdings move together."""
    choices = {
        f"{row['method']}, {row['frequency']}, {dates_of(row)}": [
            _contributions(tables, answer.symbol, answer.money),
            _risk(tables, row, answer.money),
        ]
        for row in tables.part("portfolios", answer.symbol).records()
        if row["n"]
    }
    return Section("Joint models of the holdings", "Joint models", choices)


def _why_no_parts(headline: Row) -> str:
    if headline["tail"] != "loss":
        return 'The parts are those of the long side: add "loss" to `tails`.'
    return headline["reason"] if headline["value_at_risk"] is None else NOT_COMPUTED


def _parts(parts: Parts, money: Money) -> Grid:
    def cells(name: str, part: Row) -> list[str | Cell]:
        held, var, es = (money.bare(part[column]) for column in PART_COLUMNS)
        share = "" if part["var_share"] is None else f"{part['var_share']:z.1%}"
        var = var if part is parts.cash else Cell(var, detail=share, bar=part[_PARTS[0]])
        return [name, Cell(held, detail=f"{part['weight']:z.1%}"), var, es]

    rows = [cells(part["symbol"], part) for part in parts.holdings]
    return Grid(
        ["Holding", *map(money.heading, ["Held", "VaR", "ES"])],
        rows + ([cells("Cash", parts.cash)] if parts.cash else []),
        total=["Total", *(money.bare(parts.total[column]) for column in PART_COLUMNS)],
    )


def _stand_in(holding: Row) -> Cell:
    texts = ["carried"] * bool(holding["is_carried"])
    texts += [f"filled from {holding['proxy']}"] * bool(holding["proxy"])
    detail = f"before {holding['first_date']}" if holding["proxy"] else ""
    return Cell("; ".join(texts) or "its own", detail=detail)


def _contributions(tables: Tables, name: str, money: Money) -> ChartPanel:
    parts = tables.part("risk_contributions", name).by("model", "confidence")
    is_headline = {model: rows["is_headline"][0] for (model, _), rows in parts.items()}
    models = sorted(is_headline, key=lambda name: (not is_headline[name], name != "t_copula", name))
    views = {
        f"{model}, {level(confidence)}": _holdings(model, parts[model, confidence], money)
        for model in models
        for confidence in usual_first(confidence for _, confidence in parts)
        if (model, confidence) in parts
    }
    return ChartPanel(
        "Where the risk comes from",
        "Each holding's part of VaR and ES; a bar to the left is a hedge. The headline model comes "
        "first; the others describe an average period.",
        ["risk_contributions"],
        views,
        absent="No model of the portfolio could be fitted.",
    )


def _holdings(model: str, rows: QueryResult, money: Money) -> Figure:
    var_parts, es_parts = (rows[column] for column in _PARTS)
    sizes = np.abs(np.where(np.isnan(es_parts), var_parts, es_parts))
    shown, rest = np.split(np.argsort(-sizes, kind="stable"), [_MOST_BARS])

    def gathered(values: Array) -> Array:
        return np.append(values[shown], values[rest].sum()) if rest.size else values[shown]

    names = [*rows["symbol"][shown], *([f"{rest.size} others"] if rest.size else [])]
    labels = [
        f"{name if len(name) <= 12 else name[:11] + '…'} ({weight:.0%})"
        for name, weight in zip(names, gathered(rows["weight"]), strict=True)
    ]
    traces = [
        bars("VaR", names, gathered(var_parts), FAINT),
        bars("ES", names, gathered(es_parts), look_of(model).colour),
    ]
    x_axis = axis(money.heading("Money at risk"), money.axis_format)
    return Figure(traces, row_layout(x_axis, "Holding (weight)", labels, 36))


def _risk(tables: Tables, portfolio: Row, money: Money) -> ChartPanel:
    rows = tables.part("portfolio_risk", portfolio["portfolio"]).records()
    rows.sort(key=lambda row: not row["is_headline"])
    span = SPANS[portfolio["frequency"]]
    views = {
        level(confidence): Grid(
            [
                "Model",
                money.heading("VaR"),
                money.heading("ES"),
                money.heading("ES saved by\ndiversifying"),
            ],
            [
                [
                    Cell(
                        row["model"], detail=f"{'next' if row['is_headline'] else 'average'} {span}"
                    ),
                    money.bare(row["value_at_risk_exact_amount"]),
                    money.bare(row["expected_shortfall_exact_amount"]),
                    money.bare(row["diversification_es_amount"]),
                ]
                for row in chosen
            ],
            note=doubts_of(chosen, "model"),
        )
        for confidence in usual_first(row["confidence"] for row in rows)
        for chosen in [[row for row in rows if row["confidence"] == confidence]]
    }
    return ChartPanel(
        "Risk from the holdings",
        f"The headline is for the next {span}. The joint models describe an average {span} of the "
        "period, and ignore today's volatility.",
        ["portfolio_risk"],
        views,
        absent="No model of the portfolio could be fitted.",
    )
