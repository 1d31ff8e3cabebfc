-- Every loss of function, whatever LOFTEE says, and missense, start lost, stop lost and in-frame
-- indels.
create or replace view masks.nonsynonymous as
select null::varchar as trait, gene, variant, 1::double as weight
from internal.annotation_core
where internal.is_lof_term(consequence)
    or consequence in (
        'missense_variant', 'start_lost', 'stop_lost', 'inframe_insertion', 'inframe_deletion',
        'inframe_indel', 'protein_altering_variant'
    );
