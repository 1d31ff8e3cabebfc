-- The single-variant (Cochran-Mantel-Haenszel) meta-analysis of the studies named (null: all).
create or replace macro internal.meta_analysis(study_names) as table
select
    trait,
    variant_id,
    n,
    af,
    maf,
    mac,
    u,
    v,
    u / nullif(v, 0) as beta,
    1 / sqrt(nullif(v, 0)) as se,
    normal_mlog10p(u / sqrt(nullif(v, 0))) as mlog10p,
    pow(10, -mlog10p) as p,
    array_to_string(list_transform(roster, lambda id: coalesce(signs[id], '?')), '') as direction,
from internal.pooled_scores(study_names)
join internal.study_signs using (trait, variant_id)
join (
    select trait, list(study_id order by study) as roster
    from internal.studies
    where study_names is null or list_contains(study_names::varchar[], study)
    group by trait
) using (trait);
