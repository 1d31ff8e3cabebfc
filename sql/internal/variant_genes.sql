-- One row a variant and gene, with the consequence of the foremost source that gives one.
create or replace view internal.variant_genes as
with ranked as (
    select
        consequences.*,
        case when consequence is null then null else priority end as precedence,
        priority,
    from internal.consequences
    join internal.annotation_sources using (source_id)
)

select
    variant_id,
    gene,
    arg_min(gene_id, priority) as gene_id,
    arg_min(consequence, precedence) as consequence,
    arg_min(label, precedence) as label,
    arg_min(loftee, priority) as loftee,
from ranked
group by variant_id, gene;
