-- Missense variants. Tested only when named.
create or replace view masks.missense as
select null::varchar as trait, gene, variant, 1::double as weight
from internal.annotation_core
where consequence = 'missense_variant';
