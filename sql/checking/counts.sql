-- Where the rows held differ in number from what was recorded when they were loaded.
with
scored as (select study_id, count(*) as held from internal.scores group by study_id),

paired as (select cov_id, count(*) as held from internal.cov_pairs group by cov_id),

blocked as (select cov_id, count(distinct block) as held from internal.cov_blocks group by cov_id),

owners as (
    select cov_id, min(concat('Study ''', study, ''', trait ''', trait, '''')) as owner
    from internal.studies
    group by cov_id
),

counts as (
    select
        concat('Study ''', study, ''', trait ''', trait, '''') as owner,
        'score' as noun,
        coalesce(held, 0) as held,
        n_variants as recorded,
    from internal.studies
    left join scored using (study_id)
    union all
    select owner, 'stored covariance', coalesce(held, 0), n_pairs_stored
    from internal.cov_sets
    join owners using (cov_id)
    left join paired using (cov_id)
    union all
    select owner, 'LD block', coalesce(held, 0), n_blocks
    from internal.cov_sets
    join owners using (cov_id)
    left join blocked using (cov_id)
)

select owner, noun, held, recorded
from counts
where held != recorded
order by all;
