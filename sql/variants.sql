create or replace view variants as
with rsids as (
    select variant_id, min(rsid) as rsid
    from internal.rsids
    group by variant_id
)

select variant, chrom, pos, ref, alt, rsid
from internal.sites
semi join internal.scores using (variant_id)
left join rsids using (variant_id);
