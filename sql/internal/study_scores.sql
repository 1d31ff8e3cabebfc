-- One row a study, trait and variant, turned to the warehouse's ALT allele and judged by QC.
create or replace view internal.study_scores as
select
    scores.study_id,
    scores.variant_id,
    sites.variant,
    sites.ref > sites.alt as ref_after_alt,
    scores.ref_after_alt != (sites.ref > sites.alt) as swapped,
    scores.n,
    case when swapped then scores.an - scores.ac else scores.ac end as ac,
    scores.an,
    case when swapped then 0 - scores.u else scores.u end as u,
    scores.v,
    scores.call_rate,
    scores.hwe_p,
    coalesce(scores.call_rate >= limits.min_call_rate, true) as call_rate_pass,
    coalesce(scores.hwe_p >= limits.min_hwe_p, true) as hwe_pass,
    call_rate_pass and hwe_pass as qc_pass,
    qc_pass and scores.n > 0 as usable,
from internal.scores
join internal.sites using (variant_id)
cross join internal.qc_limits as limits;
