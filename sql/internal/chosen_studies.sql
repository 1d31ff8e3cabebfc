-- One row a study, trait and chromosome, for the studies named (null: all of them), with what the
-- study adds to a variant for which it has no row, and what all of them add together.
create or replace macro internal.chosen_studies(study_names) as table
select
    study_id,
    trait,
    contig_id,
    case when absent = 'reference' then n else 0 end as n_if_absent,
    case when absent = 'reference' then alleles else 0 end as an_if_absent,
    sum(n_if_absent) over (partition by trait, contig_id) as n_if_all_absent,
    sum(an_if_absent) over (partition by trait, contig_id) as an_if_all_absent,
from internal.studies
join internal.study_contigs using (study_id)
where study_names is null or list_contains(study_names::varchar[], study);
