-- A protein domain against the rest of its gene.
-- The domain is a range of positions here. One loaded from a BED file is a column of `annotations`.
select
    case when pos between 11210000 and 11222000 then 'domain' else 'rest' end as part,
    count(*) as n_variants,
    rv_burden('LDL', list(variant)).p as p_burden,
    rv_skat('LDL', list(variant)).p as p_skat,
from group_variants('LDL', 'nonsynonymous', 0.01)
join variants using (variant)
where gene = 'LDLR'
group by part
order by part;
