-- What a binary trait's rows add to internal.study_scores, turned to the warehouse's ALT allele.
create or replace view internal.binary_scores as
select
    scores.study_id,
    scores.variant_id,
    scores.ref_after_alt != (sites.ref > sites.alt) as swapped,
    case when swapped then an / 2 - ac + n_hom else n_hom end as n_hom,
    case when swapped then case_an - case_ac else case_ac end as case_ac,
    scores.case_an,
    case when swapped then 0 - fitted_beta else fitted_beta end as fitted_beta,
    scores.correction,
from internal.scores
join internal.sites using (variant_id);
