-- One row a trait and variant: the studies that have a row for it, and the sign of each.
create or replace view internal.study_signs as
select
    trait,
    variant_id,
    list(study_id) as signed_studies,
    list(
        case
            when not qc_pass then '!'
            when not usable or v = 0 then '?'
            when u > 0 then '+'
            when u < 0 then '-'
            else '0'
        end
    ) as signs,
from internal.study_scores
join internal.studies using (study_id)
group by trait, variant_id;
