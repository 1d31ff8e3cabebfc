-- Singletons only: variants whose minor allele is seen once over all studies.
-- Imputed counts are fractions, hence the rounding.
with tested as (
    select gene, rv_burden('LDL', list(variant)) as result
    from group_variants('LDL', 'nonsynonymous', 0.01)
    where round(mac) = 1
    group by gene
)

select gene, result.n_variants, result.mac, result.beta, result.se, result.p
from tested
order by result.mlog10p desc;
