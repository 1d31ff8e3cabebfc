create or replace view scores as
select
    study,
    trait,
    variant,
    scores.n,
    ac / nullif(an, 0) as af,
    u,
    v,
    call_rate,
    hwe_p,
    qc_pass,
    ac,
    an,
    swapped,
from internal.study_scores as scores
join internal.studies using (study_id);
