-- The studies of one ancestry.
-- Name them twice: so that the cutoff applies to their frequencies, and so that only they are pooled.
set variable ancestry = ['ALDER', 'BIRCH'];

with tested as (
    select gene, rv_skat('LDL', list(variant), studies := getvariable('ancestry')) as result
    from group_variants('LDL', 'nonsynonymous', 0.01, studies := getvariable('ancestry'))
    group by gene
)

select gene, result.n_variants, result.n_studies, result.n, result.p
from tested
order by result.mlog10p desc
limit 10;
