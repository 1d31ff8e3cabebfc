-- A conditional test: is a gene's signal the shadow of a common variant nearby?
with tested as (
    select gene, rv_burden('LDL', list(variant), condition := ['19:45412079:C:T']) as result
    from group_variants('LDL', 'nonsynonymous', 0.05)
    where gene in ('APOE', 'BCAM')
    group by gene
)

select gene, result.n_variants, result.p_unconditional, result.p, result.note
from tested
order by gene;
