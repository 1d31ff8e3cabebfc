-- One row a variant and gene, with the consequence of the foremost source that gives one. It is
-- worked out whenever a source or their order changes, and sorted so that a gene is quick to find.
delete from internal.variant_genes;

insert into internal.variant_genes by name
with ranked as (
    select
        consequences.*,
        case when consequence is null then null else priority end as precedence,
        priority,
    from internal.consequences
    join internal.annotation_sources using (source_id)
),

resolved as (
    select
        variant_id,
        gene,
        arg_min(gene_id, priority) as gene_id,
        arg_min(consequence, precedence) as consequence,
        arg_min(severity, precedence) as severity,
        arg_min(label, precedence) as label,
        arg_min(loftee, priority) as loftee,
    from ranked
    group by variant_id, gene
)

select
    resolved.*,
    variant,
    internal.is_lof_term(consequence) and loftee is distinct from 'LC' as is_lof,
from resolved
join internal.sites using (variant_id)
order by gene, variant_id;
