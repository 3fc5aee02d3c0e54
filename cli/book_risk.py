"""What `tailhouse risk` says of a portfolio: the headline, what drives it, limits and stress."""

from collections import defaultdict
from collections.abc import Sequence

from ..report.formats import MISSING, SPANS, amount, counted, level, percent, usual_first
from ..report.limits import limit_name, limit_standing
from ..warehouse.duck import Connection, Row, fetch_rows
from .risk_columns import COLUMNS, print_columns, print_paragraph
from .terminal import print_table

_MOST_HOLDINGS = 12

_PARTS = """
select symbol, amount, component_var_exact_amount, component_es_exact_amount
from risk_contributions
inner join portfolio_weights using (portfolio, symbol)
where portfolio = ? and is_headline and confidence = ?
"""
_STRESS = """
select scenario, min(start_date) as start_date, max(end_date) as end_date,
    sum(loss_amount order by symbol) as loss, any_value(coalesce(reason, warning)) as doubt
from stress_tests
where portfolio = ?
group by scenario
order by loss desc nulls last, scenario
"""


def print_book(connection: Connection, book: Row, headline: Sequence[Row]) -> None:
    """`book` is its row of `portfolios`; `headline` its headline's rows of `latest_risk`."""
    name, first = book["portfolio"], headline[0]
    print_paragraph(
        f"{name}, {COLUMNS['position'].text(first)} {book['currency'] or ''}".rstrip()
        + f", as of {first['as_of']}. The next {SPANS[first['frequency']]}'s VaR and ES of what it "
        f"holds now, from {first['model']}:"
    )
    print()
    figures = ["VaR", "ES", "VaR amount", "ES amount", "breaches", "expected", "light"]
    print_columns(headline, ["confidence", *figures])
    print()
    print_paragraph(f"Verdict: {first['verdict']}. {first['explanation']}", indent="  ")
    causes = [{row["reason"], row["warning"]} - {None} for row in headline]
    for cause in sorted(set().union(*causes)):
        levels = [
            level(row["confidence"])
            for row, own in zip(headline, causes, strict=True)
            if cause in own
        ]
        where = "" if len(levels) == len(headline) else f"At {', '.join(levels)}: "
        print_paragraph(where + cause, indent="  ")
    print_limits(connection, name)
    usual = usual_first(row["confidence"] for row in headline)[0]
    if parts := fetch_rows(connection, _PARTS, [name, usual]):
        print(f"\nWhat drives it, at {level(usual)}:\n")
        print_parts(parts, first["position"], book["currency_share"])
    _print_stress(fetch_rows(connection, _STRESS, [name]), first["position"])


def print_parts(parts: Sequence[Row], position: float, currency_share: float | None) -> None:
    """Each holding's part of VaR and ES. The smallest are summed, so that the total holds."""
    columns = ("amount", "component_var_exact_amount", "component_es_exact_amount")

    def summed(name: str, rows: Sequence[Row]) -> Row:
        cells = {column: [row[column] for row in rows] for column in columns}
        return {"symbol": name} | {c: None if None in v else sum(v) for c, v in cells.items()}

    rows = sorted(parts, key=lambda row: -abs(row[columns[1]] or 0.0))
    if len(rest := rows[_MOST_HOLDINGS:]) > 1:
        rows = [*rows[:_MOST_HOLDINGS], summed(f"({counted(len(rest), 'other')})", rest)]
    total = summed("(total)", parts)

    def cells(row: Row) -> list[str]:
        held, var, es = (amount(row[column], position) for column in columns)
        share = f"{row[columns[1]] / total[columns[1]]:.1%}" if total[columns[1]] else MISSING
        return [row["symbol"], held, var, es, share]

    headers = ["holding", "held", "part of VaR", "part of ES", "share"]
    print_table(headers, map(cells, [*rows, total]), right=range(1, len(headers)))
    if currency_share:
        print(f"\nExchange rates make up {currency_share:.1%} of the risk.")


def print_limits(connection: Connection, name: str | None = None) -> None:
    """The use of one name's limits; without a name, those that need attention."""
    query = """
        from limits where if($name is null, is_exceeded is distinct from false, symbol = $name)
        order by limit_used desc nulls last, symbol, measure desc
    """
    for row in fetch_rows(connection, query, {"name": name}):
        subject = f"{'Limit' if name else row['symbol'] + ', limit'} on {limit_name(row)}"
        print_paragraph(f"{subject}: {limit_standing(row)}", "  ")


def _print_stress(scenarios: Sequence[Row], position: float) -> None:
    if not scenarios:
        return
    print("\nWhat these holdings would lose, untouched:\n")
    rows = [
        [
            row["scenario"],
            *(str(row[end] or MISSING) for end in ("start_date", "end_date")),
            amount(row["loss"], position),
            percent(row["loss"] and row["loss"] / position),
        ]
        for row in scenarios
    ]
    print_table(["scenario", "from", "to", "loss", "of position"], rows, right=(3, 4))
    doubts: dict[str, list[str]] = defaultdict(list)
    for row in scenarios:
        if row["doubt"]:
            doubts[row["doubt"]].append(row["scenario"])
    if doubts:
        print()
    for doubt, names in doubts.items():
        print_paragraph(f"{', '.join(names)}: {doubt}", indent="  ")
