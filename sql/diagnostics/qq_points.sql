-- Observed against fitted quantiles, at up to 60 ranks that crowd towards the extremes. A tail
-- model has only the losses in its tail, and `gev` its block maxima.
--
-- kind: view
-- key: symbol, frequency, period, tail, model, rank
-- count: select sum(len(loss)) from internal.qq_curves
-- columns:
--   symbol, frequency, period, tail, model
--   rank (integer): 1 for the largest observation.
--   probability (double): 1 - (rank - 0.5) / n, among the n observations that the model describes.
--   loss
--   model_loss (double): The model's quantile at that probability, in `series.unit`.
select
    symbol,
    frequency,
    period,
    tail,
    model,
    unnest(rank) as rank,
    unnest(probability) as probability,
    unnest(loss) as loss,
    unnest(model_loss) as model_loss
from internal.qq_curves
