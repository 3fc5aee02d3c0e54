"""Keeps text in a CSV file from running as a spreadsheet formula."""

import re
from typing import Any

# The syntax is shared by Python and DuckDB, which both write CSV.
FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"
_FORMULA = re.compile(FORMULA_START)


def as_text_cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would evaluate. Numbers are left alone."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
