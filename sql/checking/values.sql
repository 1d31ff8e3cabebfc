-- How many rows break each rule that no load can break.
select 'sites' as name, 'a key or a name that is not that of its position and alleles', count(*)
from internal.sites
where pos != (variant_id >> 16) & 4294967295 or variant != concat_ws(':', chrom, pos, ref, alt)
union all
select 'scores', 'a negative variance, or a score or variance that is not finite', count(*)
from internal.scores
where v < 0 or not isfinite(u) or not isfinite(v)
union all
select 'cov_pairs', 'a partner outside its variant''s window', count(*)
from internal.cov_pairs
join internal.cov_variants using (cov_id, variant_id)
where gap not between 1 and span;
