-- The members of each gene's group, after QC and the frequency filter.
-- DuckDB refuses parameters named `trait` and `mask`, which are columns further in.
create or replace macro group_variants(trait_name, mask_name, max_maf, studies := null) as table
select gene, variant, weight, af, maf, mac
from internal.group_candidates(trait_name, [mask_name], studies)
where internal.is_member(maf, max_maf);
