-- Custom weights: any expression, as a list in the order of the variants.
-- Loss of function counts in full, missense by its REVEL score, and by half where it has none.
with weighted as (
    select gene, variant, case when is_lof then 1 else coalesce(revel, 0.5) end as w
    from group_variants('LDL', 'nonsynonymous', 0.01)
    join annotations using (gene, variant)
),

tested as (
    select
        gene,
        rv_burden('LDL', list(variant order by variant), weights := list(w order by variant))
            as result,
    from weighted
    group by gene
)

select gene, result.n_variants, result.beta, result.se, result.p
from tested
order by result.mlog10p desc
limit 10;
