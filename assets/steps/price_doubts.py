"""Words what `data_issues` means for each next forecast."""

from collections.abc import Iterable, Mapping

from ...analytics.caveats import Caveat, OfData
from ...warehouse.building.rows import Row, records
from ...warehouse.building.step import Job, WholeStep

_MOST_NAMED = 3
_ISSUES = """
select symbol, window_issues.n, summary, value_kind,
    symbol in (select symbol from internal.kind_issues) as is_wrong_kind
from internal.window_issues inner join series using (symbol)
"""
_HELD = "select symbol as portfolio, sources as held from internal.portfolio_warnings"


def doubtful_holdings(held: Iterable[str], summaries: Mapping[str, str]) -> Caveat | None:
    """`summaries` are those of `internal.window_issues`, by symbol."""
    symbols = sorted(summaries.keys() & set(held))
    named = ", ".join(f"{symbol} ({summaries[symbol]})" for symbol in symbols[:_MOST_NAMED])
    return OfData.DOUBTFUL_HOLDINGS(holdings=named + _and_more(len(symbols))) if symbols else None


def _doubtful_series(issues: Row) -> Caveat:
    if issues["is_wrong_kind"]:  # single figures cannot be judged until the kind is right
        return OfData.WRONG_KIND()
    listed = issues["summary"] + _and_more(issues["n"])
    return OfData.DOUBTFUL_VALUES(kind=issues["value_kind"], issues=listed)


def _and_more(count: int) -> str:
    return f" and {count - _MOST_NAMED} more" if count > _MOST_NAMED else ""


def word_doubts(job: Job) -> dict[str, list[Row]]:
    issues = list(records(job.inputs["issues"]))
    summaries = {row["symbol"]: row["summary"] for row in issues}
    doubts = {row["symbol"]: _doubtful_series(row) for row in issues}
    for book in records(job.inputs["held"]):
        if doubt := doubtful_holdings(book["held"], summaries):
            doubts[book["portfolio"]] = doubt
    rows = [{"symbol": symbol, "warning": str(doubts[symbol])} for symbol in sorted(doubts)]
    return {"internal.price_doubts": rows}


STEPS = [
    WholeStep(
        tables=("internal.price_doubts",),
        inputs={"issues": _ISSUES, "held": _HELD},
        compute=word_doubts,
    )
]
