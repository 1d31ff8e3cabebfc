-- Variants that are also listed with the other strand's alleles, as A/G is by T/C, grouped by the
-- studies that give each. The two have no allele in common, so both cannot hold the REF base.
with
twins as (
    select
        variant_id,
        variant_id >> 16 as locus,
        least(ref, alt) || greatest(ref, alt) as alleles,
        alleles in ('AG', 'CT') as is_transition,
        alleles in ('AG', 'AC') as has_a,
    from internal.sites
    where variant_id between $first and $last and alleles in ('AG', 'CT', 'AC', 'GT')
    qualify count(*) over (partition by locus, is_transition) > 1
),

holders as (
    select
        list_sort(list(study_id) filter (has_a)) as ids,
        list_sort(list(study_id) filter (not has_a)) as other_ids,
    from internal.scores
    join twins using (variant_id)
    where study_id in (select unnest($ids)) and variant_id between $first and $last
    group by locus, is_transition
)

select ids, other_ids, count(*) as variants
from holders
where len(ids) > 0 and len(other_ids) > 0 and not list_has_any(ids, other_ids)
group by all;
