"""What the header of a desk's file says: which P&L, which measure, and at what confidence."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...currency_codes import CURRENCY_WORDS
from ..vocabulary import fold

VAR, ES = "value_at_risk", "expected_shortfall"
HYPOTHETICAL, ACTUAL, THEORETICAL, PLAIN = "hypothetical", "actual", "theoretical", "plain"

_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=PnL|VaR)(?=[A-Z])")
_GAP = r"[\W_]*"
_PHRASES = {
    "es": rf"(expected{_GAP})?shortfall|expected{_GAP}tail{_GAP}loss"
    rf"|(conditional|tail|c){_GAP}(va{_GAP}r|value{_GAP}at{_GAP}risk)",
    "var": rf"va{_GAP}r|value{_GAP}at{_GAP}risk"
    rf"|valeur{_GAP}a{_GAP}risque|valor{_GAP}e[nm]{_GAP}ri\w+o",
    "pnl": rf"(p|profits?|gains?){_GAP}(and|n|or)?{_GAP}(l|loss|losses)|g{_GAP}u?{_GAP}v"
    rf"|gewinn{_GAP}(und)?{_GAP}verlust|p{_GAP}y{_GAP}g",
}
_MEASURES = {
    **dict.fromkeys(["var", "hvar", "hsvar", "dvar", "mcvar"], VAR),
    **dict.fromkeys(["es", "etl", "tvar", "avar", "cte"], ES),
}
_PROFIT_WORDS = {"pnl", "profit", "profits", "ergebnis", "gewinn", "resultat", "resultado", "损益"}
_LOOSE_PROFIT_WORDS = {"result", "return", "returns", "ret", "revenue", "gain", "rendite"}
_LOSS_WORDS = {"loss", "losses", "verlust", "perte", "perdida", "perdita"}
_PROFIT_KINDS = {
    **dict.fromkeys(["hypothetical", "hypo", "hyp", "hpl", "hpnl", "clean"], HYPOTHETICAL),
    **dict.fromkeys(["actual", "act", "apl", "apnl", "dirty"], ACTUAL),
    **dict.fromkeys(["theoretical", "theo", "rt", "rtpl", "rtpnl", "model"], THEORETICAL),
}
# Words that leave a column's meaning as it is.
_HARMLESS = {
    *("daily", "day", "one", "d", "dtd", "desk", "total", "net", "trading", "reported", "risk"),
    *("forecast", "amount", "in", "at", "pct", "percent", "percentile", "th", "cl", "ci", "conf"),
    *("confidence", "level", "p", "q", "k", "m", "mn", *CURRENCY_WORDS),
}
# Words that make it another figure than one day's P&L, VaR or ES.
_OTHER_FIGURE = {
    *("cumulative", "cumulated", "cum", "cumul", "ytd", "mtd", "qtd", "wtd", "ltd", "itd"),
    *("running", "limit", "limits", "usage", "utilisation", "utilization", "stress", "stressed"),
    *("breach", "breaches", "breached", "exception", "exceptions", "exceeded", "exceedance"),
    *("excess", "violation", "hit", "flag", "date", "change", "chg", "diff", "ratio", "count"),
    *("unexplained", "average", "avg", "weekly", "monthly", "annual", "ten", "id", "comment"),
    *("upper", "marginal", "incremental", "component", "status", "currency", "ccy", "horizon"),
}
_SIGN_OF_LOSS = (
    r"(?:{0})\s*(?:=|is|for)\s*(?:an? )?loss|loss(?:es)?[\s(=:]*(?:are|is|as)?\s*(?:{0})\s*(?:\)|$)"
)
_LOSS_IS_POSITIVE = re.compile(_SIGN_OF_LOSS.format(r"positive|\+"))
_LOSS_IS_NEGATIVE = re.compile(_SIGN_OF_LOSS.format("negative|-"))
# Accounts put the negative side in brackets, as in Loss/(Gain).
_GAIN_IS_NEGATIVE = re.compile(r"\((?:gain|profit)s?\)|(?:gain|profit)s?\s*\(-\)")
_CURRENCY_SIGNS = {
    "€": {"eur"},
    "£": {"gbp"},
    "¥": {"jpy", "cny", "rmb"},
    "$": {"usd", "cad", "aud", "nzd", "hkd", "sgd", "brl", "mxn"},
}
_MULTIPLE = re.compile(
    r"000|(?<![a-z])(?:[ktm]|mm|mn|mln|mio|mrd|bn|tsd|thous\w*|tausend|mil\w*|billions?)(?![a-z])"
)
_DAYS = re.compile(r"(?<![\d.])(\d+)[\s_-]*(?:d|days?|tage?|j|jours?)(?![a-z])")
# 97_5 and 97,5 are one number, but 99_1 and 99,10 are a confidence and a horizon.
_NUMBER = re.compile(r"(\d+(?:\.\d+|[_,p ](?:[059]0?|75|9[5-9]|0\d+)(?!\d))?)(\s*%|\s*pct)?")


class RiskName(NamedTuple):
    """A column of VaR or ES."""

    measure: str
    confidence: float | None
    rank: int  # lower is surer


class ProfitName(NamedTuple):
    """A column of P&L."""

    kind: str
    rank: int  # lower is surer
    is_loss: bool  # so that a loss is positive


def risk_name(name: str, horizon: int = 1) -> RiskName | None:
    """None for any other column, such as a limit, a stressed VaR or one of another horizon."""
    text = _spelled_alike(name)
    spans = {int(days) for days in _DAYS.findall(text)}
    words = _words(_DAYS.sub(" ", text))
    measures = {_MEASURES[word] for word in words if word in _MEASURES}
    if len(measures) != 1 or words & _OTHER_FIGURE or spans - {horizon}:
        return None
    numbers = _NUMBER.findall(_DAYS.sub(" ", text))
    confidences = [written_confidence(number, is_percent=bool(sign)) for number, sign in numbers]
    found = {each for each in confidences if each}
    others = {number for (number, _), each in zip(numbers, confidences, strict=True) if not each}
    if found and "10" in others and horizon != 10:  # as in VaR(99, 10)
        return None
    is_qualified = bool(words - _HARMLESS - _MEASURES.keys())
    is_unsaid = horizon > 1 and not spans and str(horizon) not in others  # so perhaps of one day
    confidence = found.pop() if len(found) == 1 else None
    return RiskName(measures.pop(), confidence, is_qualified + is_unsaid)


def profit_name(name: str, horizon: int = 1) -> ProfitName | None:
    """None for any other column, such as the P&L of the year to date."""
    text = _spelled_alike(name)
    words = _words(_DAYS.sub(" ", text))
    if words & (_OTHER_FIGURE | _MEASURES.keys()) or _spans_days(text, horizon):
        return None
    kinds = {_PROFIT_KINDS[word] for word in words if word in _PROFIT_KINDS}
    nouns = words & (_PROFIT_WORDS | _LOOSE_PROFIT_WORDS | _LOSS_WORDS)
    others = words - nouns - _HARMLESS - _PROFIT_KINDS.keys()
    if len(kinds) > 1 or not (nouns or (kinds and not others and "model" not in words)):
        return None
    is_loose = bool(nouns) and nouns <= _LOOSE_PROFIT_WORDS
    is_loss = bool(nouns) and nouns <= _LOSS_WORDS and not _LOSS_IS_NEGATIVE.search(text)
    is_loss |= bool(_LOSS_IS_POSITIVE.search(text))
    is_loss |= "loss" in fold(name) and bool(_GAIN_IS_NEGATIVE.search(fold(name)))
    return ProfitName(kinds.pop() if kinds else PLAIN, bool(others) + 2 * is_loose, is_loss)


def named_currencies(name: str) -> set[str]:
    """Those that a column's name may mean. Most names give none."""
    signed = {code for sign, codes in _CURRENCY_SIGNS.items() if sign in name for code in codes}
    return _words(_spelled_alike(name)).intersection(CURRENCY_WORDS) or signed


def common_currency(names: Sequence[str]) -> str | None:
    """The one currency that these columns name. None if in doubt, or if they count thousands."""
    if any(_MULTIPLE.search(_spelled_alike(name)) for name in names):
        return None
    named = [codes for codes in map(named_currencies, names) if codes]
    common = set.intersection(*named) if named else set()
    return common.pop().upper() if len(common) == 1 else None


def written_confidence(number: str, *, is_percent: bool = False) -> float | None:
    """0.99 from 99, 990, 0.99 or 099, and from the tail's side: 1%, 0.01 or 01."""
    digits = re.sub(r"\D", ".", number)
    value = float(digits)
    if digits.isdecimal() and len(digits) > 2:  # the decimal mark is left out
        is_fraction = digits.startswith("0") and digits not in ("025", "005")
        value = float(f"0.{digits[1:]}" if is_fraction else f"{digits[:2]}.{digits[2:]}")
        digits = str(value)
        if digits == "0.5":  # 005 may be 5% or 0.5%
            return None
    if value < 1.0 and not is_percent:
        value *= 100.0
    elif not (is_percent or value >= 80.0 or digits in ("2.5", "01", "05")):
        return None  # VaR1 or VaR10 may count days or models
    if 0.0 < value <= 10.0:
        value = 100.0 - value
    return round(value / 100.0, 10) if 80.0 <= value < 100.0 else None


def _spelled_alike(name: str) -> str:
    text = fold(_CAMEL_HUMP.sub(" ", name))
    for word, phrase in _PHRASES.items():
        text = re.sub(rf"(?<![a-z])(?:{phrase})(?![a-z])", f" {word} ", text)
    return re.sub(r"(?<!\d)0[,_](?=\d)", "0.", text)


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", text))


def without_days(name: str) -> str:
    return _DAYS.sub(" ", name.lower())


def _spans_days(text: str, horizon: int) -> bool:
    """Whether it names another number of days."""
    return any(int(days) != horizon for days in _DAYS.findall(text))
