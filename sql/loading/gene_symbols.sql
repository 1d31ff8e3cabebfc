-- The symbol of each gene ID, from the foremost source that gives both.
select gene_id, arg_min(gene, (priority, gene)) as symbol
from internal.source_genes
join internal.annotation_sources using (source_id)
where gene != gene_id
group by gene_id;
