-- Stop gained, frameshift, splice donor or acceptor, or transcript ablation, unless LOFTEE calls
-- it low confidence.
create or replace view masks.lof as
select null::varchar as trait, gene, variant, 1::double as weight
from internal.annotation_core
where is_lof;
