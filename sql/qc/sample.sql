-- The rows that pass QC of up to $variants variants that studies can be compared on: every strong
-- signal first, and the rest at random.
with chosen as (
    select variant_id
    from internal.scores
    where study_id in (select unnest($ids))
    group by variant_id
    having count(*) > 1 and max(least(ac, an - ac)) >= 5
    order by bool_or(u * u > 25 * v and least(ac, an - ac) >= 5) desc, hash(variant_id), variant_id
    limit $variants
)

select
    study_id,
    variant_id,
    regexp_matches(variant, ':(A:T|T:A|C:G|G:C)$') as palindromic,
    ac / an as af,
    an,
    case when v > 0 then u / sqrt(v) else 'nan'::double end as z,
from internal.study_scores
semi join chosen using (variant_id)
where study_id in (select unnest($ids)) and usable and an > 0;
