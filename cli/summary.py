"""What a build prints: tomorrow's risk, the models' track record, and what to try next."""

import shlex
from pathlib import Path

from ..warehouse.readers import connect
from ..warehouse.workspace import Workspace
from .risk import percent, print_risk_overview
from .terminal import print_table, printable

_TRACK_RECORD = """
select model, confidence, sum(breaches) / nullif(sum(n), 0) as breach_rate
from latest_risk
inner join models using (model)
group by model, display_order, confidence
having sum(n) > 0
order by display_order, confidence
"""


def print_summary(workspace: Workspace, home: Path | None) -> None:
    with connect(workspace.home) as connection:
        print_risk_overview(connection)
        record = connection.execute(_TRACK_RECORD).fetchall()
        (symbol,) = connection.execute("select min(symbol) from series").fetchall()[0]
    if record:
        print("\nHow often each model's VaR was breached, over all series:\n")
        rows = [
            (model, f"{100 * c:g}%", percent(1 - c), percent(rate)) for model, c, rate in record
        ]
        print_table(["model", "confidence", "expected", "breached"], rows, right=(1, 2, 3))
    place = f" --home {shlex.quote(str(home))}" if home else ""
    print("\nTry next:")
    print(printable(f"  tailhouse risk {shlex.quote(symbol or '')}{place}"))
    print(printable(f'  tailhouse sql "select * from fits limit 5"{place}'))
    print(printable(f"  tailhouse ui{place}"))
