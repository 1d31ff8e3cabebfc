-- One row a trait and variant: the sign of each study that has a row for it. One list of pairs,
-- since DuckDB does not promise that two lists of a group have the same order.
create or replace view internal.study_signs as
select trait, variant_id, map_from_entries(list(row(study_id, sign))) as signs
from (
    select
        trait,
        variant_id,
        study_id,
        case
            when not qc_pass then '!'
            when not usable or v = 0 then '?'
            when u > 0 then '+'
            when u < 0 then '-'
            else '0'
        end as sign,
    from internal.study_scores
    join internal.studies using (study_id)
)
group by trait, variant_id;
