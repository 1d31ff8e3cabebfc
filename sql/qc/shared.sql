-- Variants are grouped by the studies that have them, so that no pair is formed for each variant.
with
holders as (
    select
        list_sort(list(study_id) filter (least(ac, an - ac) > 0)) as ids,
        least(sum(ac), sum(an - ac)) <= 0.01 * sum(an) as rare,
    from internal.study_scores
    where study_id in (select unnest($ids)) and variant_id between $first and $last
    group by variant_id
)

select ids, rare, count(*) as variants
from holders
where len(ids) > 1
group by all;
