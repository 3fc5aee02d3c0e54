-- Each fit's density and survival function of one period's loss, at up to 81 losses across the
-- sample's range, closer together near the median. A tail model has those in its tail. To lay them
-- over `histograms`, note that the `loss` tail's return is minus the loss.
--
-- kind: view
-- key: symbol, frequency, period, tail, model, loss
-- count: select sum(len(loss)) from internal.density_curves
-- columns:
--   symbol, frequency, period, tail, model, loss
--   density (double): Probability per unit of loss.
--   survival (double): Probability of a larger loss; compare with that in `tail_samples`.
select
    symbol,
    frequency,
    period,
    tail,
    model,
    unnest(loss) as loss,
    unnest(density) as density,
    unnest(survival) as survival
from internal.density_curves
