"""Runs declustering, and the GPD of each cluster's largest loss."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Integers
from ..models.gpd import Gpd
from ..models.observed import Observed
from ..models.sample import Exceedances, Options, Sample
from ..numerics import shape
from ..numerics.kernels.gpd import MIN_EXCEEDANCES
from ..outcomes import FitError


def cluster_peaks(losses: Floats, threshold: float, run_length: int) -> Integers:
    """The index of each cluster's largest loss. The clusters are those of `exceedances`."""
    above = np.flatnonzero(losses > threshold)
    is_first = np.diff(above, prepend=-np.inf) > run_length
    by_cluster_then_size = np.lexsort((-losses[above], is_first.cumsum()))
    peaks = above[by_cluster_then_size][is_first]
    if peaks.size < MIN_EXCEEDANCES:
        raise FitError(
            "too_short",
            f"A GPD of cluster peaks needs {MIN_EXCEEDANCES} clusters; with a run_length of "
            f"{run_length} there are {peaks.size}.",
        )
    return peaks


@dataclass(frozen=True, kw_only=True)
class DeclusteredGpd(Gpd):
    """Its `exceedance_rate` is clusters per period, so its quantiles are too low to be VaR."""

    fitted_to = "cluster_peaks"
    why_no_risk = (
        "A fit to cluster peaks leaves out the other large losses, so it has no VaR or ES. Ask for "
        "its `return_level`, or fit without `run_length`."
    )

    @classmethod
    def of_peaks(cls, losses: Floats, threshold: float, peaks: Integers) -> Self:
        tail = Exceedances(threshold, losses[peaks] - threshold)
        return cls.fit(Sample(losses, exceedances=tail), Options())

    def observed(self, sample: Sample) -> Observed:
        assert self.excesses is not None
        return Observed(
            self.threshold + np.sort(self.excesses),
            lambda loss: 1.0 - self.survival(loss) / self.exceedance_rate,
            lambda probability: self.beyond((1.0 - probability) * self.exceedance_rate),
        )

    def density_grid(self, sample: Sample) -> Floats | None:
        """The density of the peaks would not match a histogram of all losses."""
        return None

    def simulate_sample(self, sample: Sample, generator: np.random.Generator) -> Sample:
        excesses = self.scale * shape.stretch(generator.exponential(size=self.n), self.xi)
        return Sample(sample.losses, exceedances=Exceedances(self.threshold, excesses))
