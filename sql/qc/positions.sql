-- Positions where some study has a MAF of 1% or more, grouped by the studies that list them.
-- Any two studies of one build have many of these in common, whatever their size and ancestry.
with holders as (
    select variant_id >> 16 as locus, list_sort(list(distinct study_id)) as ids
    from internal.scores
    where study_id in (select unnest($ids)) and variant_id between $first and $last
    group by locus
    having bool_or(least(ac, an - ac) >= greatest(0.01 * an, 5))
)

select locus >> 32 as contig_id, ids, count(*) as variants
from holders
group by all;
