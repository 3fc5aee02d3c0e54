"""A portfolio's headline risk after trades that are not made, from the published file alone."""

import datetime
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ....analytics.amounts import FIGURES
from ....analytics.books.ahead import risk_ahead
from ....analytics.books.attribution import Share, risk_shares
from ....analytics.books.book import Book
from ....analytics.books.forecasts import next_risk_rows
from ....analytics.caveats import join_warnings
from ....analytics.market.currencies import CASH
from ....analytics.models.registry import MODELS
from ....analytics.numerics.one_thread import one_thread
from ....warehouse.building.rows import Row, records
from ....warehouse.duck import Connection
from ....warehouse.errors import TailhouseError, nearest
from ....warehouse.reading.holdings.contract_words import contract_terms
from ....warehouse.settings import Settings
from ..history_driver import window_rules
from ..price_doubts import doubtful_holdings
from .inputs import SHARED_QUERIES, open_book, read_loaded
from .tables import SETTINGS

_UNITS = "", "_amount", "_exact_amount"


@dataclass(frozen=True)
class BookRisk:
    """The headline model's forecast of a portfolio's loss in the next period."""

    model: str
    as_of: datetime.date | None
    currency: str | None
    position: float
    # A row for each confidence, with the figure, amount, status and warning columns of
    # `latest_risk`.
    risk: list[Row]
    # A row for each confidence and holding, and for cash, with the columns of `headline_parts` and
    # the component columns of `risk_contributions`.
    parts: list[Row]
    currency_share: float | None
    warning: str | None  # of filled, carried and stale things; each row's warning includes it
    # For each of `horizons` above 1, a row for each confidence with the exact amounts.
    ahead: Mapping[int, Sequence[Row]] = field(default_factory=dict)


def risk_around_trades(
    connection: Connection, portfolio: str, trades: Mapping[str, float]
) -> tuple[BookRisk, BookRisk]:
    """The risk before and after buying each amount of money's worth from cash; negative sells.

    It only reads, and uses the settings of the build that published the file. Amounts are in the
    portfolio's currency. A symbol may be one that the portfolio does not hold, a contract, or
    foreign cash such as `$CASH:EUR`. Raises TailhouseError where the portfolio or a trade cannot
    be valued. A book that holds nothing, or has too few returns, has rows with a status instead
    of figures.
    """
    settings = _published_settings(connection, portfolio)
    if unusable := [symbol for symbol, amount in trades.items() if not math.isfinite(amount)]:
        raise TailhouseError(f"The amount of {unusable[0]} is not a finite number.")
    query = "from internal.books where symbol = ? and not is_benchmark"
    (book,) = records(connection.execute(query, [portfolio]).to_arrow_table())
    terms = (contract_terms(symbol, {}, settings.stated_terms(symbol)) for symbol in trades)
    symbols = [*settings.portfolio_symbols, *trades, *(t.get("underlying") for t in terms if t)]
    connection.execute("set variable portfolio_symbols = ?", [symbols])
    loaded = read_loaded(
        {n: connection.execute(q).to_arrow_table() for n, q in SHARED_QUERIES.items()}
    )
    with one_thread():
        before = open_book(book, loaded, settings)
        _require_value(before)
        model = _headline_model(connection)
        # A trade in another currency leaves the portfolio in its own.
        rules = json.dumps(json.loads(book["rules"]) | {"currency": before.currency})
        after = open_book(book | {"rules": rules}, loaded, settings, trades)
        _require_value(after)
        query = "select symbol, summary from internal.window_issues"
        issues = dict(connection.execute(query).fetchall())
        return _book_risk(before, model, issues, settings), _book_risk(
            after, model, issues, settings
        )


def _published_settings(connection: Connection, portfolio: str) -> Settings:
    query = "select arg_max(settings, build_id) from builds where outcome = 'published'"
    stored = json.loads(connection.execute(query).fetchall()[0][0])
    needed = {"portfolios", *(name.partition(".")[0] for name in SETTINGS)} - {"fits"}
    if not stored.keys() >= needed:
        raise TailhouseError("An earlier version published this file. Run `tailhouse build` first.")
    if portfolio not in stored["portfolios"]:
        advice = nearest(portfolio, stored["portfolios"])
        raise TailhouseError(f"There is no portfolio {portfolio!r}. {advice}".strip())
    for rules in stored["portfolios"].values():
        if rules["optimize"] != "min_es":
            del rules["confidence"]  # stored with its default, but refused where it is written
    return Settings.model_validate({name: stored[name] for name in needed}, strict=False)


def _headline_model(connection: Connection) -> str:
    found = connection.execute("select model from latest_risk where is_headline limit 1").fetchall()
    if not found:
        raise TailhouseError("There is no headline model, as `history.models` is empty.")
    if (model := found[0][0]) not in MODELS:
        raise TailhouseError(
            f"The headline {model} is a file of forecasts, which has none for a trade."
        )
    return model


def _require_value(book: Book) -> None:
    if book.failure and not book.holds_only_cash:
        raise TailhouseError(f"Portfolio {book.name}: {book.failure.reason}")


def _book_risk(book: Book, model: str, issues: Mapping[str, str], settings: Settings) -> BookRisk:
    rules, net_value = window_rules(settings), book.scale * (book.net_value or 0.0)
    if book.failure:
        row: Row = dict.fromkeys(name + unit for name in FIGURES for unit in _UNITS)
        row |= {"status": book.failure.status, "reason": book.failure.reason}
        row |= {"position": book.position, "warning": None, "warnings": []}
        risk = [row | {"confidence": level} for level in rules.confidences.tolist()]
        return BookRisk(model, None, book.currency, book.position, risk, [], None, None)
    risk = next_risk_rows(MODELS[model], book.outlook.day(), rules, book.position)
    shares = risk_shares(book)
    caveats = [*book.headline_warnings, doubtful_holdings(book.sources, issues)]
    cash = net_value / book.position - sum(share.weight for share in shares)
    parts = [*shares, Share(CASH, cash, 0.0, 0.0, 0.0, 0.0, 0.0)] if shares else []
    for row in risk:
        row["warnings"] = [str(each) for each in (row["warning"], *caveats) if each]
        row["warning"] = join_warnings(*row["warnings"])
    return BookRisk(
        model=model,
        as_of=book.as_of.astype(datetime.date),
        currency=book.currency,
        position=book.position,
        risk=risk,
        parts=[
            _part(row, share) for row in risk if row["value_at_risk"] is not None for share in parts
        ],
        currency_share=sum(share.currency_share for share in shares) if shares else None,
        warning=join_warnings(*caveats),
        ahead={
            h: risk_ahead(MODELS[model], book.outlook, rules, book.position, h)
            for h in sorted(set(settings.horizons) - {1})
        },
    )


def _part(risk: Row, share: Share) -> Row:
    """By the rule of `risk_contributions`."""
    row = {"symbol": share.symbol, "weight": share.weight, "currency_share": share.currency_share}
    row |= {"confidence": risk["confidence"], "amount": risk["position"] * share.weight}
    for name, short in zip(FIGURES, ("var", "es"), strict=True):
        money = risk[f"{name}_exact_amount"]
        fraction = share.share + (share.carry * risk["position"] / money if money else 0.0)
        row.setdefault("var_share", fraction)
        for unit in _UNITS:
            total = risk[name + unit]
            row[f"component_{short}{unit}"] = None if total is None else fraction * total
    return row
