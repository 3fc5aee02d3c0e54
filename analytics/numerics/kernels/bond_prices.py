"""The present value of fixed payments, on a curve that is linear in the zero rate."""

import numpy as np

from ...arrays import Floats
from ..compiled import compiled
from ..elementary import vector_exp


@compiled
def present_values(
    pay_days: Floats,
    amounts: Floats,
    tenors: Floats,
    rates: Floats,
    spreads: Floats,
    days: Floats,
) -> Floats:
    """Of the payments after each scenario's day. `rates` has a row for each tenor.

    Scenarios of one day share each payment's time and tenors, so the inner loop runs over them.
    """
    values, first = np.zeros(days.size), 0
    while first < days.size:
        stop = first + 1
        while stop < days.size and days[stop] == days[first]:
            stop += 1
        total, spread, lower = values[first:stop], spreads[first:stop], 0
        for payment in range(pay_days.size):
            ahead = pay_days[payment] - days[first]
            if ahead <= 0.0:
                continue
            while lower + 1 < tenors.size and tenors[lower + 1] <= ahead:
                lower += 1
            upper = lower + 1 if lower + 1 < tenors.size and ahead > tenors[lower] else lower
            share = (ahead - tenors[lower]) / max(tenors[upper] - tenors[lower], 1.0)
            below, above = rates[lower, first:stop], rates[upper, first:stop]
            amount, years = amounts[payment], ahead / 365.0
            for i in range(total.size):
                rate = below[i] + share * (above[i] - below[i]) + spread[i]
                total[i] += amount * vector_exp(-years * rate)
        first = stop
    return values
