-- QC failures by study, with the worst values among them.
-- To try other limits, first run `set variable min_call_rate = 0.99`, or set `min_hwe_p`.
select
    study,
    trait,
    count(*) as n_variants,
    count(*) filter (not qc_pass) as failed,
    min(call_rate) filter (not qc_pass) as worst_call_rate,
    min(hwe_p) filter (not qc_pass) as worst_hwe_p,
from scores
group by study, trait
order by study, trait;
