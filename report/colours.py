"""One look for each model, on every chart.

The hues are from Okabe and Ito's and Paul Tol's palettes for colour-blind readers. No palette
tells twenty apart, so models also differ by dash and marker, and a chart starts with only a few.
"""

import zlib
from typing import NamedTuple

INK = "#1c2430"
DATA = "#7d8794"
FAINT = "#b9c0c9"
BREACH = "#c4161c"
CAUTION = "#b87800"


class Look(NamedTuple):
    """How one model is drawn in every chart."""

    colour: str
    dash: str = "solid"
    marker: str = "circle"


_LOOKS = {
    "historical": Look("#6b4c2a", "dot", "square"),
    "normal": Look("#e69f00", "dash", "square"),
    "student_t": Look("#3fa2dc", "solid", "diamond"),
    "skew_t": Look("#332288", "dot", "diamond"),
    "normal_mixture": Look("#999933", "dot", "triangle-up"),
    "jump_diffusion": Look("#cc6677", "solid", "triangle-up"),
    "kernel": Look("#555555", "dot"),
    "power_law": Look("#882255", "solid", "triangle-up"),
    "tail_regression": Look("#aa4499", "dash", "diamond"),
    "hill": Look("#d55e00", "solid", "square"),
    "gev": Look("#cc79a7", "dash", "triangle-up"),
    "gpd": Look("#00805e"),
    "spliced": Look("#44aa99", "dash", "square"),
    "ewma": Look("#997700"),
    "filtered_historical": Look("#994455"),
    "ewma_gpd": Look("#117733"),
    "garch_gpd": Look("#6699cc"),
    "gjr_gpd": Look("#004488"),
    "ensemble": Look("#0072b2"),
    "range_gpd": Look("#8a1f6b"),
    "pooled_gpd": Look("#5d3a9b"),
    "reported": Look(INK),
    "multivariate_normal": Look("#c98b00"),
    "multivariate_t": Look("#2b8cc4"),
    "t_copula": Look("#225555"),
}


def look_of(model: str) -> Look:
    """A model that is not listed borrows a colour by its name, so it too keeps one."""
    if model in _LOOKS:
        return _LOOKS[model]
    borrowed = list(_LOOKS.values())[zlib.crc32(model.encode()) % len(_LOOKS)]
    return Look(borrowed.colour, "dashdot", "x")
