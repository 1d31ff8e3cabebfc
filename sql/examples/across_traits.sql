-- One gene across every trait.
-- `rare_variants` has a row a trait, so each trait gets the frequencies of its own studies.
with tested as (
    select trait, rv_burden(trait, list(variant)) as result
    from rare_variants
    where variant in (select variant from masks.nonsynonymous where gene = 'LDLR')
    group by trait
)

select trait, result.n_variants, result.n, result.beta, result.se, result.p
from tested
order by result.mlog10p desc;
