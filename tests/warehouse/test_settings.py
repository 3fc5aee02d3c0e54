import re

import pytest

from tailhouse.analytics.models.registry import MODELS
from tailhouse.warehouse import TailhouseError
from tailhouse.warehouse.settings import Settings, read_settings
from tailhouse.warehouse.workspace import SETTINGS_TEMPLATE


def read(tmp_path, text):
    path = tmp_path / "tailhouse.toml"
    path.write_text(text, encoding="utf-8")
    return read_settings(path, MODELS)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("confidence = [0.99]", ["'confidence'", "'confidences'"]),
        ("[history]\nwindw = 500", ["history", "'windw'", "'window'"]),
        ("confidences = [99]", ["confidences", "0.99"]),
        ("confidences = []", ["confidences", "at least 1"]),
        ('returns = "logs"', ["returns", "'log'"]),
        ('fits.models = ["gdp"]', ["fits.models", "'gpd'"]),
        ("position = nan", ["position", "finite"]),
        ("position = true", ["position", "number"]),
        ("positions = { A = -5 }", ["positions.A", "greater than 0"]),
        ("history = { window = 100, min_window = 200 }", ["min_window 200"]),
        ("periods.x = { start = 2020-01-01, end = 2019-01-01 }", ["periods.x", "after"]),
        ('periods.x = { start = "2020-01-01" }', ["periods.x.start", "without quotes"]),
        ("fits.block_months = 5", ["fits.block_months", "divide the year"]),
        ("fits.threshold = { mad = 3, loss = 0.02 }", ["fits.threshold", "exactly one"]),
        ("\n\nreturns = log", ["line 3"]),
    ],
)
def test_a_bad_setting_is_named_with_its_cause(tmp_path, text, words):
    with pytest.raises(TailhouseError) as raised:
        read(tmp_path, text)
    for word in ["tailhouse.toml", *words]:
        assert word in str(raised.value)


def test_the_template_is_valid_with_every_line_switched_on(tmp_path):
    template = SETTINGS_TEMPLATE.read_text(encoding="utf-8")
    assert read(tmp_path, template) == Settings()
    switched_on = re.sub(r"^# (?=\[|\w+ = )", "", template, flags=re.MULTILINE)
    assert read(tmp_path, switched_on).model_fields_set == set(Settings.model_fields)


def test_a_step_cannot_read_a_setting_that_it_did_not_declare():
    narrowed = Settings().only(["returns", "fits.block_months"])
    assert (narrowed.returns, narrowed.fits.block_months) == ("log", 2)
    for forbidden in ("position", "fits.quantile_rule"):
        with pytest.raises(AttributeError):
            narrowed.value(forbidden)
