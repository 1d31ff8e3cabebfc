create or replace view meta_variants as
select trait, variant, n, af, maf, mac, u, v, beta, se, p, mlog10p, direction
from internal.meta_analysis(null)
join internal.sites using (variant_id);
