"""The backtests of every model, period by period."""

from collections import defaultdict

from ..analytics.confidences import usual_first
from .answers.desks import longest_first
from .formats import MISSING, SIDES, in_sample_note, level
from .panels import Cell, ChartPanel, Grid, Section
from .tables import QueryResult, Row, Tables

_TESTS = {
    "binomial": "Right count?\nBinomial",
    "independence": "No clusters?\nChristoffersen",
    "acerbi_szekely_z1": "ES enough?\nAcerbi-Szekely",
    "kupiec": "Right rate?\nKupiec",
    "dynamic_quantile": "No pattern?\nDyn. quantile",
    "berkowitz": "Tail shape?\nBerkowitz",
}
_SIGNIFICANCE = 0.05


def scorecard_section(tables: Tables, series: Row) -> Section:
    symbol = series["symbol"]
    periods = sorted(tables.part("periods", symbol).records(), key=longest_first)
    choices = {
        f"{side} position, {period_label(period)}": [_scorecard(tables, key, results)]
        for tail, side in SIDES.items()
        for period in periods
        if (results := tables.part("backtests", *(key := (symbol, period["period"], tail))))
    }
    return Section(
        "Backtests of every model", "Backtests", choices, in_sample_note(series["in_sample_until"])
    )


def period_label(period: Row) -> str:
    extent = "" if period["is_covered"] else ", not fully covered"
    return f"{period['period']} ({period['start_date']} to {period['end_date']}{extent})"


def _scorecard(tables: Tables, key: tuple[str, str, str], results: QueryResult) -> ChartPanel:
    ranking = tables.part("model_ranking", *key).records()
    ranks = {(row["confidence"], row["model"]): row["rank"] for row in ranking}
    tracks: dict[tuple[float, str], dict[str, Row]] = defaultdict(dict)
    for row in results.records():
        if row["n"]:
            tracks[row["confidence"], row["model"]][row["test"]] = row
    best_first = sorted(tracks, key=lambda track: ranks.get(track) or len(tracks) + 1)
    views = {
        level(confidence): Grid(
            ["Model", "Rank", "Breaches", "Expected", *_TESTS.values()],
            [
                _scores(tracks[each], ranks.get(each))
                for each in best_first
                if each[0] == confidence
            ],
        )
        for confidence in usual_first(confidence for confidence, _ in tracks)
    }
    return ChartPanel(
        "Backtest scorecard",
        "Each cell is a test's p-value: a cross, below 0.05, is evidence against the model. Even a "
        "right model fails one test in twenty, so a verdict asks for stronger evidence, from the "
        "first three. Rank 1 scored best on VaR and ES together.",
        ["backtests", "model_ranking"],
        views,
        absent="No forecast falls in this period.",
        is_wide=True,
    )


def _scores(tests: dict[str, Row], rank: int | None) -> list[str | Cell]:
    counts = next(iter(tests.values()))
    return [
        counts["model"],
        str(rank or MISSING),
        f"{counts['breaches']:,} of {counts['n']:,}",
        f"{counts['n'] * (1 - counts['confidence']):,.1f}",
        *(p_value_cell(tests.get(test, {})) for test in _TESTS),
    ]


def p_value_cell(result: Row) -> Cell:
    p_value, doubt = result.get("p_value"), result.get("warning") or ""
    if p_value is None:
        return Cell(MISSING, hint=result.get("reason") or "")
    text = "<0.001" if p_value < 0.001 else f"{p_value:.3f}"
    return Cell(text, "failed" if p_value < _SIGNIFICANCE else "passed", doubt)
