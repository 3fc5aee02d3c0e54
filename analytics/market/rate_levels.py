"""Notices an exchange rate that is named the wrong way round, or that is for 100 units."""

import math

from ..outcomes import FitError

# Roughly how many units a dollar has bought since 2000, of currencies that have stayed near that.
_PER_DOLLAR = {
    "USD": 1,
    "EUR": 0.9,
    "GBP": 0.7,
    "CHF": 1,
    "CAD": 1.25,
    "AUD": 1.4,
    "NZD": 1.5,
    "SGD": 1.4,
    "DKK": 6.5,
    "NOK": 8,
    "SEK": 8.5,
    "HKD": 7.8,
    "CNY": 7,
    "CNH": 7,
    "MXN": 15,
    "ZAR": 12,
    "CZK": 23,
    "TWD": 31,
    "THB": 34,
    "PHP": 50,
    "INR": 65,
    "JPY": 115,
    "ISK": 115,
    "HUF": 280,
    "CLP": 700,
    "KRW": 1200,
    "COP": 3000,
    "IDR": 13000,
    "VND": 22000,
    "PLN": 3.7,
    "ILS": 3.7,
}
_DRIFT = math.log(2.5)  # a rate lies within this of its usual level


def require_sound_rate(
    symbol: str, pair: tuple[str, str], named: tuple[str, str] | None, rate: float
) -> None:
    """`pair` is what it is taken for, `named` what its symbol says, and `rate` its last price."""
    name, inverse = "".join(pair), "".join(reversed(pair))
    turned = f'If it is the price of one {pair[1]} in {pair[0]}, set {inverse} = "{symbol}"'
    usual = _PER_DOLLAR.get(pair[1], math.nan) / _PER_DOLLAR.get(pair[0], math.nan)

    def is_near(level: float) -> bool:
        return abs(math.log(rate / level)) < _DRIFT

    cures = []
    if not is_near(usual):
        cures += [turned] * (is_near(1.0 / usual) or named == pair[::-1])
        if usual < 1.0 / 3.0 and is_near(100.0 * usual):
            cures.append(
                f"If it is for 100 {pair[0]}, as a UNIT_MULT of 2 says, set "
                f'{name} = {{ symbol = "{symbol}", units = 100 }}'
            )
    if cures:
        raise FitError(
            "doubtful_rate",
            f"{symbol} is {rate:.6g}, which is not like the price of one {pair[0]} in {pair[1]}. "
            f"{'. '.join(cures)}, under [exchange_rates].",
        )
