"""Lays out a portfolio's groups, and its risk beside its benchmark's."""

from collections.abc import Iterator
from dataclasses import replace

from ....analytics.books.ahead import ES_AMOUNT, VAR_AMOUNT, risk_ahead
from ....analytics.books.book import Book
from ....analytics.books.groups import alone, groups, is_whole
from ....analytics.books.inputs import Period
from ....analytics.books.relative import Comparison
from ....analytics.caveats import OfData, join_warnings
from ....analytics.models.base import Model
from ....analytics.outcomes import NOT_FITTED, OUTCOMES, FitError
from ....warehouse.building.rows import Row
from ....warehouse.settings import Settings
from ..history_driver import window_rules
from .inputs import book_rules, holdings_file, own_settings
from .joint_models import TableRows

_RISKLESS = {VAR_AMOUNT: 0.0, ES_AMOUNT: 0.0, "status": "ok", "reason": None}
_NO_FIT = dict.fromkeys(_RISKLESS) | OUTCOMES[NOT_FITTED]._asdict()
_NO_RISK = "The benchmark's VaR is not above zero."


def group_rows(book: Book, model: type[Model] | None, settings: Settings) -> TableRows:
    rules, risks, members = window_rules(settings), [], []
    for group in groups(book):
        key = {"portfolio": book.name, "group_by": group.group_by, "group_name": group.group_name}
        members += [key | {"symbol": n, "fraction": part} for n, part in group.members.items()]
        row = key | {"value": book.scale * group.value, "exposure": book.scale * group.exposure}
        row["is_whole"] = is_whole(book, group)
        found = [_RISKLESS] * rules.confidences.size
        if not (row["is_whole"] or (held := alone(book, group)).is_empty):
            outlook = replace(book.outlook, held=held)
            position = book.scale * held.sizing.position
            found = risk_ahead(model, outlook, rules, position) if model else [_NO_FIT] * len(found)
        risks += [
            row | {"confidence": level} | {name: risk[name] for name in _RISKLESS}
            for level, risk in zip(rules.confidences.tolist(), found, strict=True)
        ]
    yield "internal.group_members", members
    yield "internal.groups", risks


def _open_benchmark(book: Book, row: Row | None, settings: Settings) -> Book:
    """In the book's currency. A portfolio has a row; a series is a book that holds only it."""
    name, rules, loaded, file = str(book.rules.benchmark), book.rules, book.loaded, None
    if row:
        rules = book_rules(name, own_settings(row), settings, list(row["portfolios"]))
        file = holdings_file(row) if rules.holdings else None
    else:
        loaded.require_prices(name, rules.place("benchmark"), "a benchmark")
        if name not in loaded.prices:
            advice = rules.nearest(name, [*loaded.names, *rules.portfolio_names])
            cause = f"there is no series or portfolio {name!r}. {advice}"
            raise FitError("unknown_symbol", f"{rules.place('benchmark')}: {cause}".strip())
        rules = replace(rules, weights={name: 1.0}, optimize=None, holdings=None, period=Period())
    rules = replace(rules, currency=book.currency or rules.currency, frequency=book.frequency)
    return Book(rules, loaded, file, with_past=False)


def relative_rows(
    book: Book, portfolio: Row | None, model: type[Model] | None, settings: Settings
) -> list[Row]:
    key = {"portfolio": book.name, "benchmark": book.rules.benchmark}
    horizons = sorted({1, *settings.horizons})
    try:
        benchmark = _open_benchmark(book, portfolio, settings)
        if book.sample is None and book.failure:
            raise book.failure
        if model is None:
            cause = "The history is turned off, or its headline is a file of forecasts."
            raise FitError("no_history", f"{cause} This figure takes a model to fit.")
        return [key | row for row in _compared(book, benchmark, model, horizons, settings)]
    except FitError as error:
        return [
            key
            | {"confidence": level, "horizon": h, "status": error.status, "reason": error.reason}
            for h in horizons
            for level in settings.history.confidences
        ]


def _compared(
    book: Book, benchmark: Book, model: type[Model], horizons: list[int], settings: Settings
) -> Iterator[Row]:
    pair, rules = Comparison(book, benchmark), window_rules(settings)
    doubts = [
        OfData.OF_BENCHMARK(warning=each)
        for each in benchmark.headline_warnings
        if each.code not in (OfData.UNKNOWN_LABEL, OfData.NETS_TO_ZERO)
    ]
    shared = {
        "as_of": book.as_of.item(),
        "tracking_error": pair.tracking_error,
        "beta": pair.regression.betas.item(),
        "warning": join_warnings(*doubts, *pair.caveats),
    }
    for horizon in horizons:
        whole = ours = risk_ahead(model, book.outlook, rules, book.position, horizon)
        if pair.is_uneven:
            ours = risk_ahead(model, pair.active.own, rules, book.position, horizon)
        outlook = pair.active.other if pair.is_uneven else pair.benchmark
        theirs = risk_ahead(model, outlook, rules, pair.benchmark_position, horizon)
        actives = [_RISKLESS] * len(ours)
        if pair.has_active_risk:
            actives = risk_ahead(model, pair.active, rules, book.position, horizon)
        for headline, own, other, active in zip(whole, ours, theirs, actives, strict=True):
            is_known = own[VAR_AMOUNT] is not None and (other[VAR_AMOUNT] or 0.0) > 0.0
            lacking = [each for each in (own, other) if each[VAR_AMOUNT] is None]
            lacking += [] if is_known else [{"status": "undefined", "reason": _NO_RISK}]
            standing, amount = [*lacking, active][0], other[VAR_AMOUNT]
            if is_known and own[VAR_AMOUNT] and headline[VAR_AMOUNT]:
                amount *= headline[VAR_AMOUNT] / own[VAR_AMOUNT]
            yield shared | {
                "confidence": own["confidence"],
                "horizon": horizon,
                "benchmark_var_exact_amount": amount,
                "value_at_risk_ratio": own[VAR_AMOUNT] / other[VAR_AMOUNT] if is_known else None,
                "active_var_exact_amount": active[VAR_AMOUNT],
                "active_es_exact_amount": active[ES_AMOUNT],
                "status": standing["status"],
                "reason": standing["reason"],
            }
