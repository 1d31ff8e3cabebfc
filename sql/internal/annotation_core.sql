-- The fixed columns of `annotations`. That view adds each source's own columns to these.
create or replace view internal.annotation_core as
select
    variant_id,
    variant,
    gene,
    consequence,
    internal.is_lof_term(consequence) and loftee is distinct from 'LC' as is_lof,
    gene_id,
    label,
    loftee,
from internal.variant_genes
join internal.sites using (variant_id);
