"""Labels the adjusted closes that a header names in words of its own."""

import re

from ..sheet import cell
from ..tables.column_profiles import ColumnProfiles
from ..vocabulary import Field, Label, fold, label_of, names_adjusted_close, says_adjusted

_BACKWARD = re.compile("hfq|后复|後復")  # adjusted to the first price, and so far from today's
_OWNED = re.compile(r"(.+?)[\s_.:-]+([^\W_]+)")


def with_adjusted_names(columns: ColumnProfiles, labels: dict[int, Label]) -> dict[int, Label]:
    """The labels, with each column that is named as an adjusted close labelled so."""
    named = {
        column: name
        for row in columns.start.headers
        for column, label in labels.items()
        if label.field != Field.ADJUSTED and names_adjusted_close(name := cell(row, column))
    }
    forward = {column for column, name in named.items() if not _BACKWARD.search(fold(name))}
    relabelled = dict(labels)
    for column, name in named.items():
        owner = labels[column].owner if labels[column].owner != label_of(name).owner else ""
        is_spare = forward and column not in forward
        relabelled[column] = Label(Field.OTHER if is_spare else Field.ADJUSTED, owner)
    owners = {each.owner for each in labels.values() if each.field and each.field.is_price}
    for column in [column for column, label in labels.items() if label.field is None]:
        owned = _OWNED.fullmatch(columns.name(column))  # as AAPL.Bereinigt beside AAPL.Schluss
        if owned and owned[1] in owners and says_adjusted(owned[2]):
            relabelled[column] = Label(Field.ADJUSTED, owned[1])
    return relabelled
