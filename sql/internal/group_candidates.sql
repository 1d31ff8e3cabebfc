-- Each variant that the masks list for a gene, once, with its pooled frequency if it has one.
-- A null list of masks or of studies means all of them.
create or replace macro internal.group_candidates(trait_name, mask_names, study_names) as table
select mask, gene, variant_id, variant, weight, af, maf, mac
from (
    select mask, gene, variant, max(weight) as weight
    from mask_variants
    where (mask_names is null or list_contains(mask_names::varchar[], mask))
        and (trait is null or trait = trait_name)
    group by mask, gene, variant
)
join internal.sites using (variant)
left join (from internal.pooled_scores(study_names) where trait = trait_name) using (variant_id);
