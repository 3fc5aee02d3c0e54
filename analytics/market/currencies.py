"""Currency codes and their minor units, and which currency a holding or a book is in."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..outcomes import FitError

CASH = "$CASH"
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


def read_currency(label: Label, known: Collection[str]) -> str:
    """The usual spelling of one of the `known` currencies, or of its minor unit."""
    text = label.text.strip()
    if text in _HUNDREDTH_OF:
        return text
    code = _OTHER_SPELLINGS.get(text.upper(), text.upper())
    if text.upper() == "GBP" and text != code:
        cause = f"{text!r} could be pounds or pence. Write GBP or GBp."
    elif code in known or code in _HUNDREDTH_OF:
        return code
    else:
        cause = f"{text!r} is not a currency, such as USD or GBp."
    raise FitError("unknown_currency", f"{label.place}: {cause}")


def agreed_currency(symbol: str, labels: Sequence[Label], known: Collection[str]) -> str | None:
    """The one currency that the files give a symbol; None if they give it none."""
    telling = [label for label in labels if label.text.strip() not in _SHARED_SIGNS]
    places = {read_currency(label, known): label.place for label in reversed(telling)}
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
