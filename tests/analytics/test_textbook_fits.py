"""Expected values are those of R's evd 2.3.6.1 on the same data."""

import pandas as pd
import pytest

from support import reference_file
from tailhouse.analytics import fit


def test_gev_of_port_pirie_sea_levels():
    model = fit("gev", pd.read_csv(reference_file("portpirie.csv")).sea_level, block_size=1)
    expected = {"location": 3.87475, "scale": 0.19804, "xi": -0.05011, "block_size": 1}
    assert model.parameters == pytest.approx(expected, abs=1e-4)
    assert model.log_likelihood == pytest.approx(4.33906, abs=1e-4)
    errors = {"location": 0.02793, "scale": 0.02025, "xi": 0.09826}
    assert model.standard_errors() == pytest.approx(errors, rel=0.01)


def test_gpd_of_danish_fire_losses():
    model = fit("gpd", pd.read_csv(reference_file("danish.csv")).loss, threshold=10)
    assert model.n == 109
    assert model.parameters["scale"] == pytest.approx(6.97546, abs=1e-4)
    assert model.parameters["xi"] == pytest.approx(0.49699, abs=1e-4)
    assert model.log_likelihood == pytest.approx(-374.89299, abs=1e-4)
    assert model.standard_errors() == pytest.approx({"scale": 1.1135, "xi": 0.1363}, rel=0.01)
