-- A sliding window over rare variants, whatever their annotation.
-- Windows of 4,000 bases start every 2,000, so a variant is in two of them.
with placed as (
    select chrom, ((pos - 1) // 2000 - back) * 2000 + 1 as start, variant
    from rare_variants
    join variants using (variant)
    cross join range(2) as steps(back)
    where trait = 'LDL' and chrom = '19' and pos between 11200001 and 11250000
),

tested as (
    select chrom, start, rv_skat('LDL', list(variant)) as result
    from placed
    group by chrom, start
)

select chrom, start, start + 3999 as stop, result.n_variants, result.p
from tested
order by start;
