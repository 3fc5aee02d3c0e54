-- Losses strictly above each sample's threshold: the input of the GPD fit.
--
-- key: symbol, frequency, period, tail, date
-- columns:
--   symbol, frequency, period, tail
--   date (date): Date of the loss.
--   loss
--   threshold (double): The sample's threshold, as a fraction of the position.
--   excess (double): Loss minus threshold.
select
    tail_samples.symbol,
    tail_samples.frequency,
    tail_samples.period,
    tail_samples.tail,
    tail_samples.date,
    tail_samples.loss,
    thresholds.threshold,
    tail_samples.loss - thresholds.threshold as excess
from tail_samples
inner join thresholds using (symbol, frequency, period, tail)
where tail_samples.loss > thresholds.threshold
