-- The fixed columns of `annotations`. That view adds each source's own columns to these.
create or replace view internal.annotation_core as
select variant_id, variant, gene, consequence, is_lof, gene_id, label, loftee
from internal.variant_genes;
