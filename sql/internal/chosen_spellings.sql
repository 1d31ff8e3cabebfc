-- The allele order of each contested variant: the studies' own if they agree, else the one whose
-- ALT is the minor allele, before QC. A tie goes to the spelling that sorts first.
create or replace view internal.chosen_spellings as
select
    variant_id,
    case
        when min(ref_after_alt) = max(ref_after_alt) then min(ref_after_alt)
        else round(2 * sum(case when ref_after_alt then ac else an - ac end) - sum(an), 8) < 0
    end as ref_after_alt,
from internal.scores
semi join (from internal.sites where contested) using (variant_id)
group by variant_id;
