"""Coupon dates, and how much of a year's coupon accrues between two dates."""

import numpy as np

from ..arrays import Dates, Floats, Integers

# Coupons a year and day count of each currency's government bonds, where those are not the usual.
USUAL_CONVENTION = 2, "ACT/ACT"
GOVERNMENT_CONVENTIONS = {
    "CAD": (2, "ACT/365"),
    "CHF": (1, "30E/360"),
    "DKK": (1, "ACT/ACT"),
    "EUR": (1, "ACT/ACT"),
    "JPY": (2, "ACT/365"),
    "NOK": (1, "ACT/365"),
    "SEK": (1, "30E/360"),
}
_FIRST_MONTH = np.datetime64("1899-01")


def coupon_dates(maturity: np.datetime64, coupons_a_year: int) -> Dates:
    """Counted back from maturity, unadjusted. A maturity at a month's end keeps them at the end."""
    last = maturity.astype("datetime64[M]")
    months = np.arange(last, _FIRST_MONTH, -(12 // coupons_a_year))[::-1]
    ends = (months + 1).astype("datetime64[D]") - 1
    if ends[-1] == maturity:
        return ends
    return np.minimum(months.astype("datetime64[D]") + (maturity - last), ends)


def accrued_years(
    day_count: str, starts: Dates, dates: Dates, ends: Dates, coupons_a_year: int
) -> Floats:
    """From the start of each coupon period to a date in it."""
    days = (dates - starts).astype(int)
    match day_count:
        case "ACT/ACT":
            return days / (ends - starts).astype(int) / coupons_a_year
        case "ACT/360" | "ACT/365":
            return days / int(day_count[-3:])
    first, last = np.minimum(_day_of_month(starts), 30), _day_of_month(dates)
    if day_count == "30/360":
        last = np.where(_ends_february(starts) & _ends_february(dates), 30, last)
        first = np.where(_ends_february(starts), 30, first)
    last = np.where((first == 30) | (day_count == "30E/360"), np.minimum(last, 30), last)
    months = (dates.astype("datetime64[M]") - starts.astype("datetime64[M]")).astype(int)
    return (30 * months + last - first) / 360


def _day_of_month(dates: Dates) -> Integers:
    return (dates - dates.astype("datetime64[M]")).astype(int) + 1


def _ends_february(dates: Dates) -> np.ndarray:
    return (_day_of_month(dates + 1) == 1) & (_day_of_month(dates) < 30)
