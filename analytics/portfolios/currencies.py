"""Currency codes and their minor units, and which currency a holding or a book is in."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..outcomes import FitError

CASH = "$CASH"
# ISO 4217, with the offshore yuan, the coins that prices are quoted in, and some retired codes.
_CODES = """
AED AFN ALL AMD ANG AOA ARS ATS AUD AWG AZN BAM BBD BDT BEF BGN BHD BIF BMD BND BOB BRL BSD BTN BWP
BYN BZD CAD CDF CHF CLF CLP CNH CNY COP CRC CUP CVE CYP CZK DEM DJF DKK DOP DZD EEK EGP ERN ESP ETB
EUR FIM FJD FKP FRF GBP GEL GHS GIP GMD GNF GRD GTQ GYD HKD HNL HRK HTG HUF IDR IEP ILS INR IQD IRR
ISK ITL JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LTL LVL LYD MAD MDL MGA
MKD MMK MNT MOP MRU MTL MUR MVR MWK MXN MYR MZN NAD NGN NIO NLG NOK NPR NZD OMR PAB PEN PGK PHP PKR
PLN PTE PYG QAR RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SIT SKK SLE SOS SRD SSP STN SVC SYP SZL
THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND VUV WST XAF XAG XAU XCD XCG XDR XOF
XPF YER ZAR ZMW ZWG BTC ETH USDC USDT
"""
KNOWN_CURRENCIES = frozenset(_CODES.split())
_HUNDREDTH_OF = {"GBp": "GBP", "ZAc": "ZAR", "ILA": "ILS", "USX": "USD"}
_OTHER_SPELLINGS = {"GBX": "GBp", "ZAC": "ZAc", "ZAX": "ZAc", "€": "EUR", "£": "GBP", "US$": "USD"}
# Each is the sign of several currencies, so it names none.
_SHARED_SIGNS = ("$", "¥", "kr")


class Label(NamedTuple):
    """A currency as it was written, and where."""

    text: str
    place: str


def major_unit(currency: str) -> tuple[str, float]:
    """The currency that rates are quoted for, and how much of it one unit is."""
    return (_HUNDREDTH_OF[currency], 0.01) if currency in _HUNDREDTH_OF else (currency, 1.0)


def read_currency(label: Label, quoted: Collection[str]) -> str:
    """The usual spelling. A code outside ISO 4217 counts if a rate is `quoted` for it."""
    text = label.text.strip()
    if text in _HUNDREDTH_OF:
        return text
    code = _OTHER_SPELLINGS.get(text.upper(), text.upper())
    if text.upper() == "GBP" and text != code:
        cause = f"{text!r} could be pounds or pence. Write GBP or GBp."
    elif code in KNOWN_CURRENCIES or code in _HUNDREDTH_OF or code in quoted:
        return code
    else:
        cause = f"{text!r} is not a currency, such as USD or GBp."
    raise FitError("unknown_currency", f"{label.place}: {cause}")


def agreed_currency(symbol: str, labels: Sequence[Label], quoted: Collection[str]) -> str | None:
    """The one currency that the files give a symbol; None if they give it none."""
    telling = [label for label in labels if label.text.strip() not in _SHARED_SIGNS]
    places = {read_currency(label, quoted): label.place for label in reversed(telling)}
    if len(places) > 1:
        claims = " but ".join(f"in {code} ({places[code]})" for code in sorted(places))
        raise FitError(
            "currency_conflict",
            f"{symbol} is {claims}. Name the currency of its loaded prices under [currencies].",
        )
    return next(iter(places), None)


def cash_symbol(currency: str) -> str:
    """The name of foreign cash as a holding."""
    return f"{CASH}:{currency}"


def cash_currency(symbol: str) -> str | None:
    """The currency in the name of foreign cash; None for any other symbol."""
    return symbol.removeprefix(f"{CASH}:") if symbol.startswith(f"{CASH}:") else None
