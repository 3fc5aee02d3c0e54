"""What a header or title says of its figures: that they are profits, or levels."""

import re

from ...currency_codes import CURRENCY_WORDS
from ..vocabulary import words

# Each is matched against a name's words, in lower case and joined by spaces.
_PROFIT = r"pnl|pn l|p (n |and )?l|profits?( (and )?loss(es)?)?|gain (or )?loss|guv|gewinn|ergebnis"
_LEVEL = (
    r"yields?|yld|ytm|spreads?|oas|(interest|swap|policy|funds|repo|deposit) rates?|zins(satz|en)?"
    r"|libor|euribor|sofr|sonia|estr|bps|dgs\d+(mo)?|t10y\d+[my]|fedfunds|tnx|irx|tyx|fvx"
    r"|eonia|saron|effr|dff|dtb\d+|tb\d+ms|dfii\d+|t\d+yie|(aaa|baa)10y|daaa|dbaa|mortgage\d+us"
    r"|usgg\d+(yr|m)|breakevens?"
    r"|(^|ust|us|de|gb|jp|bund|gilt|jgb) ?\d\d? ?(y|yr|year)$|ust ?\d\d? ?m"
)
_FUND = r"high yield|dividend|etf|fund|index|futures?|prices?|total return"
_EXCHANGE = rf"fx|exchange|forex|currenc\w+|({'|'.join(CURRENCY_WORDS)})+"
_RUNNING = r"cum|cumul\w*|running|ytd|qtd|mtd|wtd|ltd|itd"
_FILLER = rf"daily|day|dtd|net|total|in|%|pct|percent|bps?|k|m|mn|{'|'.join(CURRENCY_WORDS)}"
_GENERIC = rf"({_PROFIT}|yields?|yld|ytm|spreads?|(interest )?rates?)"


def _has(pattern: str, name: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", " ".join(words(name))))


def names_profits(name: str) -> bool:
    """Whether a header or title speaks of each period's P&L, and not of its running total."""
    return _has(_PROFIT, name) and not _has(_RUNNING, name)


def names_levels(name: str) -> bool:
    """Whether it speaks of a yield, spread, interest rate or running total of P&L."""
    if _has(_PROFIT, name):
        return _has(_RUNNING, name)
    return _has(_LEVEL, name) and not _has(_FUND, name)


def names_no_series(name: str) -> bool:
    """Like Close, a bare PnL or Yield says what the figures are, and not whose."""
    own = [word for word in words(name) if not re.fullmatch(_FILLER, word)]
    return bool(re.fullmatch(_GENERIC, " ".join(own)))


def mentions_profits(name: str) -> bool:
    """Each period's, or their running total."""
    return _has(_PROFIT, name)


def names_spread(name: str) -> bool:
    """A spread may be in basis points, and so as large as a price."""
    return _has("spreads?|oas|bps", name) and names_levels(name)


def name_interest_rates(names: list[str]) -> bool:
    """Whether one speaks of a rate, and none of currencies."""
    is_rate = any(_has("rates?", name) for name in names)
    return is_rate and not any(_has(_EXCHANGE, name) for name in names)
