"""The settings of portfolios and option books."""

import re

import pytest

from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.settings import read_settings

OPTIMIZED = 'symbols = ["A", "B"], optimize = "tangency"'
BOOK = 'symbol = "A", strikes = [1], days = [5]'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("portfolios.p = {}", "portfolios.p: give exactly one of"),
        ('portfolios.p = { symbols = ["A"] }', "`symbols` and `optimize` go together"),
        ("portfolios.p = { weights = { A = 0 } }", "a weight that is not zero"),
        ("portfolios.p = { weights = { A = 1 }, min_weight = 0 }", "`min_weight` needs `symbols`"),
        ("portfolios.p = { weights = { A = 1 }, confidence = 0.9 }", "is for optimize"),
        ('portfolios.p = { weights = { A = 1 }, period = "5yr" }', "nearest valid one is '5y'"),
        (f"portfolios.p = {{ {OPTIMIZED}, max_weight = {{ C = 1 }} }}", "names 'C'"),
        (f"portfolios.p = {{ {OPTIMIZED}, max_weight = [1] }}", "p.max_weight: should be a number"),
        (f"portfolios.p = {{ {OPTIMIZED}, risk_free_rate = 4.7 }}", "write 4.7% as 0.047"),
        ("periods.worst_12_months = {}", "keeps the name"),
        ('options.o = { symbol = "A" }', "options.o: give exactly one of"),
        ('options.o = { symbol = "A", strikes = [1] }', "`strikes` needs `days`"),
        (f"options.o = {{ {BOOK}, volatility = 20 }}", "write 20% as 0.2"),
        (f"options.o = {{ {BOOK}, path = 5 }}", "nearest valid one is 'paths'"),
    ],
)
def test_an_impossible_setting_is_refused(tmp_path, text, message):
    (path := tmp_path / "tailhouse.toml").write_text(text)
    with pytest.raises(TailhouseError, match=re.escape(message)):
        read_settings(path)
