"""What the report shows around each answer: advice, flags on its prices and a small chart."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from .answers.headlines import Answer
from .attention import is_price_flag
from .formats import counted
from .money import Money
from .sparklines import Sparkline, sparklines
from .tables import Row, Tables

# The best ranked of the trusted models that do better on each of the headline's faults.
_RIVALS = """
with ranks as (
    select symbol, tail, model, arg_max(rank, n) as rank
    from model_ranking where confidence = $1 group by all
)
select symbol, tail, model, value_at_risk_exact_amount
from latest_risk left join ranks using (symbol, tail, model)
inner join (
    select symbol, tail, better_models from internal.model_standings
    where model in (select model from internal.headline)
) using (symbol, tail)
where confidence = $1 and verdict = 'trusted' and not is_headline and model in better_models
qualify row_number() over (partition by symbol, tail order by rank, model) = 1
"""
_DISTRUST = {
    "doubtful": "{} is doubtful.",
    "rejected": "Do not trust {}.",
    "untested": "{} is untested.",
}
DATE_ALERTS = "stale_prices", "future_prices"


@dataclass(frozen=True)
class Card(Answer):
    advice: str
    evidence: str
    alternative: str
    date_alerts: list[str]
    price_flags: list[str]  # on any price, however old
    sparkline: Sparkline | None

    @property
    def warnings(self) -> list[str]:
        lacks_es = self.row["value_at_risk"] is not None and self.row["expected_shortfall"] is None
        no_es = [f"There is no ES. {self.row['reason']}"] * lacks_es
        return [*super().warnings, *no_es, *self.date_alerts]


def as_cards(tables: Tables, answers: Sequence[Answer], alerts: Sequence[Row]) -> list[Card]:
    confidence = next((answer.row["confidence"] for answer in answers), None)
    rivals = {
        (row["symbol"], row["tail"]): row for row in tables.query(_RIVALS, confidence).records()
    }
    flags, misdated = defaultdict(list), defaultdict(list)
    for alert in alerts:
        if is_price_flag(alert) or alert["kind"] in DATE_ALERTS:
            (flags if is_price_flag(alert) else misdated)[alert["symbol"]].append(alert["message"])
    charts = sparklines(tables, [answer.row for answer in answers])
    return [
        Card(
            *(answer.row, answer.money, answer.desk, answer.views),
            *advise(answer.row, rivals.get(key), answer.money),
            date_alerts=misdated[answer.symbol],
            price_flags=flags.get(answer.symbol, []) + _flagged_holdings(tables, answer, flags),
            sparkline=charts.get(key),
        )
        for answer in answers
        for key in [(answer.symbol, answer.row["tail"])]
    ]


def advise(headline: Row, rival: Row | None, money: Money) -> tuple[str, str, str]:
    """Whether to trust the headline model, the evidence, and what to trust instead."""
    model, verdict, evidence = headline["model"], headline["verdict"], headline["explanation"]
    if headline["value_at_risk"] is None:
        advice, evidence = "No forecast.", headline["reason"]
    elif verdict == "trusted":
        return f"Trust {model}.", evidence, ""
    else:
        advice = _DISTRUST.get(verdict, "{} has not been backtested.").format(model)
    if rival and (amount := rival["value_at_risk_exact_amount"]) is not None:
        return advice, evidence or "", f"Trust {rival['model']}, whose VaR is {money(amount)}."
    is_tested = verdict in ("doubtful", "rejected")
    return advice, evidence or "", "No trusted model does better on that." if is_tested else ""


def _flagged_holdings(tables: Tables, answer: Answer, flags: dict[str, list[str]]) -> list[str]:
    if answer.row["kind"] != "portfolio":
        return []
    held = tables.part("portfolio_weights", answer.symbol)["symbol"]
    doubtful = [symbol for symbol in held if symbol in flags]
    names = ", ".join(doubtful[:5]) + ", ..." * (len(doubtful) > 5)
    return [f"Doubtful prices in {counted(len(doubtful), 'holding')}: {names}."] if names else []
