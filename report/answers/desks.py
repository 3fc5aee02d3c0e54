"""What a desk reported, and how that has held."""

from dataclasses import dataclass

from ...analytics.confidences import usual_first
from ...warehouse.duck import Row
from .views import Views

_DESKS = """
select desks.*, verdict, explanation, remarks
from desks
left join (select distinct symbol, verdict, explanation, remarks from internal.reported_records)
    on desk = symbol
order by desk
"""
_TESTS = "from desk_tests qualify date = max(date) over (partition by desk, test)"
_RANKS = """
select *, count(rank) over track as ranked, arg_min(model, rank) over track as best
from model_ranking
where tail = 'loss' and symbol in (select desk from desks)
window track as (partition by symbol, period, confidence)
order by confidence
"""


@dataclass(frozen=True)
class DeskAnswer:
    row: Row  # of `desks`, with the verdict on its reported VaR
    views: Views

    @property
    def name(self) -> str:
        return self.row["desk"]

    @property
    def remarks(self) -> list[str]:
        """The warnings beside the verdict. A file of an earlier format has them as one text."""
        remarks = self.row["remarks"]
        return list(filter(None, [self.row["warning"]])) if remarks is None else remarks

    @property
    def figures(self) -> list[Row]:
        """Its rows of `reported_risk`. The first is the VaR to quote."""
        rows = self.views.rows(self.name, "from reported_risk", "desk")
        by_level = {row["confidence"]: row for row in rows if row["measure"] == "value_at_risk"}
        shortfalls = [row for row in rows if row["measure"] != "value_at_risk"]
        return [by_level[confidence] for confidence in usual_first(by_level)] + shortfalls

    @property
    def lights(self) -> list[Row]:
        """Those of them that are a VaR with a record, by rising confidence."""
        rows = [row for row in self.figures if row["measure"] == "value_at_risk" and row["n"]]
        return sorted(rows, key=lambda row: row["confidence"])

    @property
    def tests(self) -> dict[str, Row]:
        """The newest row of each of Basel's tests."""
        return {row["test"]: row for row in self.views.rows(self.name, _TESTS, "desk")}

    def ranks(self, period: str) -> list[Row]:
        """Rows of `model_ranking`, with how many are `ranked` at that confidence and the `best`."""
        return [row for row in self.views.rows(self.name, _RANKS) if row["period"] == period]


def list_desks(views: Views) -> dict[str, DeskAnswer]:
    by_name = views.by_subject(_DESKS, "desk")
    return {name: DeskAnswer(row, views) for name, (row,) in by_name.items()}


def longest_first(period: Row) -> tuple[bool, int]:
    """Orders rows of `periods`."""
    return period["period"] != "all", (period["start_date"] - period["end_date"]).days
