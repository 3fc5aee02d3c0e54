"""What a reader should know of a book's holdings as a file: their age, and what they have lost."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Dates
from ..caveats import Caveat, Code, OfData
from .book_currencies import listed
from .inputs import HoldingsFile

# These need a person at once. Each has the kind of its alert.
ERROR_KINDS: dict[Code, str] = {
    OfData.SHRUNK: "shrunken_holdings",
    OfData.SPLIT_IN_DOUBT: "split_holding",
    OfData.TOO_OLD: "old_holdings",
    OfData.UNKNOWN_LABEL: "unknown_label",
}
# A feed is regular if its last gaps are so many, and none is over twice the usual and a weekend.
_REGULAR_GAPS, _LONG_WEEKEND = 4, 3


def of_today(
    file: HoldingsFile, listings: Dates, as_of: np.datetime64, max_age_days: int | None
) -> Iterator[Caveat]:
    if file.excluded:
        yield OfData.EXCLUDED(holdings=listed(sorted(file.excluded)))
    yield from (OfData.REMARK(remark) for remark in file.remarks)
    if file.shrinkage:
        yield OfData.SHRUNK(lost=file.shrinkage)
    for each in (each for each in file.splits if each.is_latest):
        code = OfData.SPLIT if each.is_applied else OfData.SPLIT_IN_DOUBT
        yield code(each.symbol, factor=each.factor, multiple=1.0 / each.factor)

    last = listings[-1] if file.loaded_on is None else file.loaded_on
    age, gaps = int((as_of - last).astype(int)), np.diff(listings[-2 * _REGULAR_GAPS :]).astype(int)
    if max_age_days is not None and age > max_age_days:
        yield OfData.TOO_OLD(date=last, age=age, most=max_age_days)
    elif max_age_days is None and gaps.size >= _REGULAR_GAPS:
        longest = 2 * np.median(gaps) + _LONG_WEEKEND
        if gaps.max() <= longest < age:
            yield OfData.FEED_STOPPED(date=last, age=age)


def of_past(file: HoldingsFile) -> Iterator[Caveat]:
    for each in (each for each in file.splits if not each.is_latest):
        yield OfData.SPLIT(each.symbol, factor=each.factor, multiple=1.0 / each.factor)
