-- Studies whose scores came from the very files that were also loaded as another trait.
with loads as (
    select study_id, study, trait, list(sha256 order by sha256) as files
    from internal.studies
    join internal.score_files using (study_id)
    group by all
)

select one.trait, one.study, other.trait, other.study
from loads as one
join loads as other on one.files = other.files and one.trait != other.trait
where one.study_id in (select unnest($ids))
order by all;
