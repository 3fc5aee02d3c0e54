"""The trained net: from features to the 95% quantile of the next loss, and a GPD above that."""

import json
from functools import cache
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats, Integers
from ..numerics.kernels.pooled_net import OUTPUTS, run_net
from .features import EDGES, NAMES

# New weights get a new name, since only a change in the code makes a workspace recompute.
WEIGHTS_FILE = Path(__file__).with_name("weights_1.json")


class Network(NamedTuple):
    """As `run_net` takes them."""

    scaling: Floats
    first: Floats
    second: Floats

    @classmethod
    def from_text(cls, text: str) -> Self:
        rows = json.loads(text)
        by_feature = np.array([rows[name] for name in NAMES])
        first = np.vstack([by_feature[:, 2:], rows["bias"]])
        return cls(by_feature[:, :2].T.copy(), first, np.array(rows["hidden"]))

    def as_text(self) -> str:
        rows = dict(zip(NAMES, np.hstack([self.scaling.T, self.first[:-1]]), strict=True))
        rows |= {"bias": self.first[-1], "hidden": self.second}
        lines = (f'"{name}": {json.dumps(row.round(5).tolist())}' for name, row in rows.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def tails(self, table: Floats, edges: Integers = EDGES[-1:]) -> Floats:
        """In base volatilities, thresholds and then scales: a row for each of `edges`."""
        logs = np.empty((edges.size, OUTPUTS, len(table)))
        run_net(table, *self, edges, logs)
        return np.exp([logs[:, 0], logs[:, 0] + logs[:, 1]])


@cache
def read_network(path: Path) -> Network:
    return Network.from_text(path.read_text(encoding="utf-8"))
