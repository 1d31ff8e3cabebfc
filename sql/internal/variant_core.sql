-- The fixed columns of `variant_annotations`: a variant's genes, and its worst consequence in any.
create or replace view internal.variant_core as
select
    variant_id,
    list(gene order by gene) as genes,
    first(consequence order by severity nulls last, consequence nulls last) as consequence,
    bool_or(is_lof) as is_lof,
from internal.variant_genes
group by variant_id;
