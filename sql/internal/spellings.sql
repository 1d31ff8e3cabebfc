-- Each text that finds a variant: its own, and for a single-base variant the swapped one.
create or replace view internal.spellings as
select variant as spelling, variant
from internal.sites
union all
select concat_ws(':', chrom, pos, alt, ref), variant
from internal.sites
where ref in ('A', 'C', 'G', 'T') and alt in ('A', 'C', 'G', 'T');
