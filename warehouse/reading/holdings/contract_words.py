"""What a holdings file calls a contract's type and its terms."""

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ..headings import ranked
from ..vocabulary import key, keys, words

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
# The Options Clearing Corporation's: root, expiry, side, and the strike in thousandths.
_OPTION_SYMBOL = re.compile(r"([A-Z][A-Z.]{0,5}) *(\d{6})([CP])(\d{8})")
_EXCHANGE_MULTIPLIER = 100.0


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


def contract_terms(
    symbol: str, written: Mapping[str, Any], stated: Mapping[str, Any]
) -> dict[str, Any] | None:
    """The file's terms, with those that its symbol or the settings add. None for a share.

    The settings' type overrules the file's only to name a share, or a kind that has no value here.
    """
    terms = _of_option_symbol(symbol) | dict(stated) | dict(written)
    is_vague = written.get("type") not in ("future", "forward", "bond", "call", "put")
    if stated.get("type") == "share" or (is_vague and written.get("type") != "share"):
        named = _of_option_symbol(symbol) | dict(stated)
        terms |= {"type": named["type"]} if "type" in named else {}
    if stated.get("type") in ("share", "cash") and terms["type"] == stated["type"]:
        return None
    is_told = any(terms.get(name) for name in _TELLING_TERMS) or terms.get("multiplier", 1.0) != 1.0
    if terms.get("type") not in (None, "share", "cash"):
        return terms
    if written.get("type") == "share" and not written.keys() & {*_TELLING_TERMS, "multiplier"}:
        return None
    if not is_told:
        return None
    is_bond = "maturity" in terms and "coupon" in terms and "type" not in terms
    return terms | {"type": "bond" if is_bond else None}


def _of_option_symbol(symbol: str) -> dict[str, Any]:
    if match := _OPTION_SYMBOL.fullmatch(symbol):
        root, day, side, strike = match.groups()
        with suppress(ValueError):
            return {
                "type": "call" if side == "C" else "put",
                "underlying": root,
                "expiry": datetime.datetime.strptime(day, "%y%m%d").date().isoformat(),
                "strike": int(strike) / 1000,
                "multiplier": _EXCHANGE_MULTIPLIER,
                "exercise": "american",
            }
    return {}
