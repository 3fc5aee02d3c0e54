"""The observations that a fit describes, with the distribution that it gives them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..models.base import Model, TailModel, WholeDistribution
from ..models.gev import Gev
from ..models.gpd import Gpd
from ..models.sample import Blocks, Exceedances, Sample


@dataclass(frozen=True)
class Observed:
    ascending: Floats
    cdf: Callable[[Floats], Floats]
    quantile: Callable[[Floats], Floats]


def observed_by(model: Model, sample: Sample) -> Observed | None:
    """None for a model that is the sample itself, or that describes the period after it."""
    if model.follows_volatility:
        return None
    if isinstance(model, WholeDistribution):
        return Observed(sample.ascending, model.cdf, model.quantile)
    if isinstance(model, Gev) and model.maxima is not None:
        return Observed(np.sort(model.maxima), model.block_cdf, model.block_quantile)
    if isinstance(model, TailModel) and (tail := sample.above(model.tail_start)).size:
        start = model.lowest_confidence
        return Observed(
            tail,
            lambda loss: (model.cdf(loss) - start) / (1.0 - start),
            lambda probability: model.quantile(start + probability * (1.0 - start)),
        )
    return None


def simulate(model: Model, sample: Sample, generator: np.random.Generator) -> Sample:
    """A sample of the same size from the fit. Below a tail model's tail, losses are resampled."""
    n = sample.losses.size
    if isinstance(model, WholeDistribution):
        return Sample(model.sample(n, generator))
    if isinstance(model, Gev):
        maxima = model.block_quantile(1.0 - generator.uniform(2.0**-53, 1.0, model.n))
        return Sample(sample.losses, blocks=Blocks(maxima, model.block_size))
    if not isinstance(model, TailModel):
        raise TypeError(f"{model.name} has no distribution to draw from.")
    body = sample.ascending[: max(n - sample.above(model.tail_start).size, 1)]
    levels, losses = generator.random(n), generator.choice(body, n)
    in_tail = levels > model.lowest_confidence
    losses[in_tail] = model.quantile(levels[in_tail])
    if isinstance(model, Gpd):
        # A threshold chosen afresh could fall among the resampled losses, whose ties spoil the fit.
        excesses = losses[losses > model.threshold] - model.threshold
        return Sample(losses, exceedances=Exceedances(model.threshold, excesses))
    return Sample(losses)
