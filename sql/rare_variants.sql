create or replace view rare_variants as
select trait, variant, n, af, maf, mac, u, v, beta, se, p, mlog10p, direction
from meta_variants
where internal.is_member(maf, 0.01);
