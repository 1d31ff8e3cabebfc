-- Cut the genome into ranges of about $rows scores, between bins of 65,536 bases.
with
bins as (
    select variant_id >> 32 as bin, count(*) as scores
    from internal.scores
    where study_id in (select unnest($ids))
    group by bin
),

numbered as (
    select bin, sum(scores) over (order by bin) // $rows as part from bins
)

select min(bin) << 32 as first, ((max(bin) + 1) << 32) - 1 as last
from numbered
group by part
order by part;
