-- Synonymous variants, the usual negative control. Tested only when named.
create or replace view masks.synonymous as
select null::varchar as trait, gene, variant, 1::double as weight
from internal.annotation_core
where consequence = 'synonymous_variant';
