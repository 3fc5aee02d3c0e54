"""What a holdings file calls a contract's type and its terms."""

from collections.abc import Mapping
from typing import Any

from ..headings import ranked
from ..vocabulary import key, keys, words
from .descriptions import option_terms

TERM_RANKS = {
    "underlying": ranked("underlying, underlying symbol, underlying ticker, basiswert"),
    "multiplier": ranked("multiplier, mult, contract multiplier, contract size, multiplikator"),
    "strike": ranked("strike, strike price, basispreis, prix d'exercice"),
    "expiry": ranked("expiry, expiry date, expiration, expiration date, verfall, verfallsdatum"),
    "exercise": ranked("exercise, exercise style"),
    "volatility": ranked("volatility, implied volatility"),
    "coupon": ranked("coupon, coupon rate, kupon"),
    "maturity": ranked("maturity, maturity date, fälligkeit"),
    "coupons_a_year": ranked("coupons a year, coupons per year, coupon frequency"),
    "day_count": ranked("day count, day count convention"),
    "curve": ranked("curve"),
    "spread": ranked("spread"),
}
type_rank = ranked(
    "put call, call put, option type, right",
    "type, security type, instrument type, asset type, sec type, product type, typ, wertpapierart",
    # A fund that holds bonds has their class too.
    "asset class, asset category",
)
SIDE_RANK, CLASS_RANK = 0, 2

_UNVALUED = """swap, swaps, swaption, cds, irs, trs, floater, floating, frn, convertible,
    convertibles, warrant, warrants, cfd, repo, loan, mbs, abs, callable, perpetual, linker, tips,
    barrier, binary, digital, asian, structured"""
# The first type that one of a text's words has is the text's.
_TYPE_WORDS = {
    "share": "etf, etfs, etn, etns, traded, fund, funds, fonds, preferred",
    None: _UNVALUED,
    "call": "call, calls",
    "put": "put, puts",
    "option": "option, options, opt, fop, optionen",
    "future": "future, futures, fut",
    "forward": "forward, forwards, fwd, ndf",
    "bond": "bond, bonds, bill, bills, note, notes, treasury, gilt, gilts, zero, anleihe, anleihen",
}
_WHOLE_TEXTS = {
    "share": "share, shares, stock, stocks, stk, equity, equities, common stock, adr, reit, aktie",
    "cash": "cash",
    "bond": "fixed income",
}
# Any of these marks a line as a contract.
_TELLING_TERMS = "strike", "expiry", "maturity", "coupon"
VALUED_TYPES = "future", "forward", "bond", "call", "put"
UNKNOWN = "unknown"  # the type of a line that has a contract's terms, and no type


def type_of(text: str, rank: int) -> str | None:
    """One of ours, or `option`; the text itself for a kind that we cannot value; else None."""
    if rank == SIDE_RANK and key(text) in ("c", "p"):
        return {"c": "call", "p": "put"}[key(text)]
    for kind, texts in _WHOLE_TEXTS.items():
        if key(text) in keys(texts):
            return kind
    for kind, known in _TYPE_WORDS.items():
        if not set(keys(known)).isdisjoint(words(text)):
            return kind or text
    return None


def is_currency_deal(text: str) -> bool:
    return key(text) in ("fx", "fxspot", "spot") or type_of(text, CLASS_RANK) == "forward"


def contract_terms(
    symbol: str,
    written: Mapping[str, Any],
    stated: Mapping[str, Any],
    described: Mapping[str, Any] | None = None,
) -> dict[str, Any] | None:
    """The columns' terms, then the settings', then its symbol's or description's. None for a share.

    The settings' type overrules the columns' only if it is `share`, or theirs is not one of ours.
    """
    named = {**(option_terms(symbol) or described or {}), **stated}
    terms, own_type = named | dict(written), written.get("type")
    if stated.get("type") == "share":
        return None
    if own_type == "share" and not written.keys() & {*_TELLING_TERMS, "multiplier"}:
        return None
    if own_type in (None, "option", "cash") or (
        own_type not in (*VALUED_TYPES, "share") and "type" in stated
    ):
        terms["type"] = named.get("type", own_type)
    if terms.get("type") not in (None, "share", "cash"):
        return terms
    if not (any(terms.get(name) for name in _TELLING_TERMS) or terms.get("multiplier", 1.0) != 1.0):
        return None
    is_bond = "maturity" in terms and "coupon" in terms and own_type is None
    return terms | {"type": "bond" if is_bond else UNKNOWN}
