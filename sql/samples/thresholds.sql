-- Where each sample's tail begins, by the `fits.threshold` setting.
--
-- key: symbol, frequency, period, tail
-- columns:
--   symbol, frequency, period, tail
--   rule (varchar): How the threshold was chosen: `quantile`, `mad` or `loss`.
--   threshold (double): The loss above which the tail lies, as a fraction of the position.
select
    symbol,
    frequency,
    period,
    tail,
    getvariable('fits.threshold_rule') as rule,
    case getvariable('fits.threshold_rule')
        when 'quantile' then quantile_cont(loss, least(1, abs(getvariable('fits.threshold_value'))))
        when 'mad' then median(loss) + getvariable('fits.threshold_value') * mad(loss)
        else getvariable('fits.threshold_value')
    end as threshold
from tail_samples
group by symbol, frequency, period, tail
