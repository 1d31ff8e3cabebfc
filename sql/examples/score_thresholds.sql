-- A sweep over score thresholds: loss of function, and missense from each REVEL score up.
-- The smallest p of a sweep needs a correction for the number of thresholds.
with tested as (
    select min_revel, rv_burden('LDL', list(variant)) as result
    from group_variants('LDL', 'nonsynonymous', 0.01)
    join annotations using (gene, variant)
    join unnest([0, 0.25, 0.5, 0.75, 0.9]::double[]) as thresholds(min_revel)
        on is_lof or revel >= min_revel
    where gene = 'LDLR'
    group by min_revel
)

select min_revel, result.n_variants, result.beta, result.se, result.p
from tested
order by min_revel;
