-- The loss-of-function variants of a pathway, as one group.
-- The studies hold no covariance between distant genes; `note` says what was assumed.
with pathways(pathway, genes) as (
    values
    ('LDL uptake', ['LDLR', 'PCSK9']),
    ('lipases', ['LIPG', 'ANGPTL4'])
),

tested as (
    select pathway, rv_skat('LDL', list(distinct variant)) as result
    from group_variants('LDL', 'lof', 0.01)
    join pathways on list_contains(genes, gene)
    group by pathway
)

select pathway, result.n_variants, result.p, result.note
from tested
order by result.mlog10p desc;
