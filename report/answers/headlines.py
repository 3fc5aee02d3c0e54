"""Each row of `headline_risk`, with all that a reader should know beside it."""

from collections import defaultdict
from dataclasses import dataclass

from ...analytics.confidences import usual_first
from ...warehouse.duck import Row
from ..drivers import drivers_line
from ..formats import in_sample_note
from ..limits import LIMITS
from ..money import Money
from .books import Parts, as_money_lost, divides_risk, has_contracts
from .desks import DeskAnswer, list_desks
from .views import Views

# A file of an earlier format has a row's warnings only as one text.
_WARNINGS = "list_filter(coalesce(warnings, [{0}.warning]), text -> text is not null) as warnings"
# Also those of a portfolio or a desk that could not be built, which is no series.
_HEADLINES = f"""
select
    headline_risk.* replace (coalesce(headline_risk.position, positions.position) as position),
    {_WARNINGS.format("headline_risk")},
    series.first_date, series.last_date, series.value_kind,
    book.in_sample_until, book.method, book.currency_share, book.position_is, book.holdings_date,
    if(others is null, [book.warning], on_forecast || others) as book_warnings
from headline_risk
left join internal.latest_warnings using (symbol, tail, model, confidence)
left join internal.portfolio_warnings using (symbol)
left join series using (symbol)
left join positions using (symbol)
left join portfolios as book on symbol = book.portfolio and kind = 'portfolio'
order by symbol, tail desc
"""
_FORECASTS = f"""
select latest_risk.*, {_WARNINGS.format("latest_risk")}
from latest_risk
left join internal.latest_warnings using (symbol, tail, model, confidence)
left join models using (model)
order by is_headline desc, display_order nulls first, confidence
"""
# Over its longest period, at the confidence nearest 95%, since few days leave CoVaR to chance.
_DEPENDENCE = """
with chosen as (
    select symbol as portfolio, period, confidence from tail_dependence
    where status = 'ok'
    qualify 1 = row_number() over (
        partition by symbol order by n desc, period, abs(confidence - 0.95), confidence
    )
),
named as (
    select portfolio, symbol from portfolio_weights where weight != 0
    union select portfolio, portfolio from portfolios
)
from named inner join chosen using (portfolio) cross join internal.return_kind
inner join tail_dependence using (symbol, period, confidence)
where status = 'ok' and symbol != market
order by symbol != portfolio, chi desc, symbol
"""
_CHANGES = (
    "from risk_changes where measure = 'value_at_risk' and previous_amount + amount is not null"
)


@dataclass(frozen=True)
class Answer:
    """One side of one series, portfolio or desk."""

    row: Row  # of `headline_risk`, with its `warnings` one by one, and the series' dates and kind
    money: Money
    desk: DeskAnswer | None  # on a desk's first side
    views: Views

    @property
    def symbol(self) -> str:
        return self.row["symbol"]

    @property
    def is_series(self) -> bool:
        """False for a portfolio or a desk that could not be built."""
        return self.row["last_date"] is not None

    @property
    def warnings(self) -> list[str]:
        """Those on the forecast, and then a portfolio's others, each once."""
        row = self.row
        found = *row["warnings"], *row["book_warnings"], in_sample_note(row["in_sample_until"])
        return list(dict.fromkeys(filter(None, found)))

    @property
    def forecasts(self) -> list[Row]:
        """Every model's rows of `latest_risk`, with their `warnings`."""
        rows = self.views.rows(self.symbol, _FORECASTS)
        return [row for row in rows if row["tail"] == self.row["tail"]]

    @property
    def limits(self) -> list[Row]:
        return [row for row in self._every_limit if row["tail"] in (None, self.row["tail"])]

    @property
    def has_limit_on_other_side(self) -> bool:
        return self.limits != self._every_limit

    @property
    def change(self) -> Row | None:
        """A portfolio's row of `risk_changes` for the VaR that is quoted."""
        rows = self._of_book(_CHANGES)
        return next((row for row in rows if row["confidence"] == self.row["confidence"]), None)

    @property
    def parts(self) -> dict[float, Parts]:
        """A portfolio's, by confidence, with the quoted one first."""
        rows = self._of_book("from headline_parts")
        wholes = self._of_book("from portfolio_risk where is_headline")
        by_level = {whole["confidence"]: whole for whole in wholes}
        return {
            level: Parts.of(
                [row for row in rows if row["confidence"] == level], by_level[level], self.money
            )
            for level in usual_first(row["confidence"] for row in rows)
        }

    @property
    def horizons(self) -> list[Row]:
        """Its newest rows of `horizon_history`."""
        rows = self.views.rows(self.symbol, "from internal.newest_horizons order by all")
        return [row for row in rows if row["tail"] == self.row["tail"]]

    @property
    def drivers(self) -> str:
        """What moves its forecast notably, other than volatility."""
        return drivers_line(self._drivers)

    @property
    def due_event(self) -> str:
        """The same, but only if an event is due."""
        return self.drivers if self._drivers and self._drivers["event"] else ""

    @property
    def _drivers(self) -> Row | None:
        rows = self.views.rows(self.symbol, "from risk_drivers")
        is_shown = self.row["model"] == "pooled_gpd" and self.row["value_at_risk"] is not None
        return next((row for row in rows if is_shown and row["tail"] == self.row["tail"]), None)

    @property
    def groups(self) -> dict[str, list[Row]]:
        """A portfolio's rows of `group_risk`, for each way that divides its risk."""
        found = defaultdict(list)
        for row in self._of_book("from group_risk"):
            found[row["group_by"]].append(row)
        return {by: rows for by, rows in found.items() if divides_risk(by, rows)}

    @property
    def relative(self) -> list[Row]:
        """A portfolio's rows of `relative_risk`."""
        return self._of_book("from relative_risk order by horizon, confidence")

    @property
    def dependence(self) -> list[Row]:
        """Of a portfolio and then its holdings, their rows of `tail_dependence` at one level."""
        return list(map(as_money_lost, self._of_book(_DEPENDENCE)))

    @property
    def scenarios(self) -> list[Row]:
        """A portfolio's rows of `stress_totals`."""
        return self.views.rows(self.symbol, "from stress_totals", "portfolio")

    @property
    def valuations(self) -> list[Row]:
        """A portfolio's rows of `valuations`, the largest exposure first, if it has contracts."""
        rows = self.views.rows(
            self.symbol, "from valuations order by abs(exposure) desc, symbol", "portfolio"
        )
        return rows if self.row["kind"] == "portfolio" and has_contracts(rows) else []

    @property
    def _every_limit(self) -> list[Row]:
        return self.views.rows(self.symbol, LIMITS)

    def _of_book(self, query: str) -> list[Row]:
        is_long_book = (self.row["kind"], self.row["tail"]) == ("portfolio", "loss")
        return self.views.rows(self.symbol, query, "portfolio") if is_long_book else []


def list_answers(views: Views) -> list[Answer]:
    """What could not be built has no sides, so it has one answer, which gives the reason."""
    answers, desks = [], list_desks(views)
    for symbol, rows in views.by_subject(_HEADLINES).items():
        first = rows[0]
        desk = desks.get(symbol) if first["kind"] == "desk" else None
        reported = [row["amount"] for row in desk.figures] if desk else []
        money = Money.of(first, first["value_at_risk_exact_amount"] or next(iter(reported), None))
        for row in rows if first["last_date"] else [first]:
            answers.append(Answer(row, money, desk if row is first else None, views))
    return answers
