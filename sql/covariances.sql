-- Each known pair once. A variant's own variance is in `scores`.
create or replace view covariances as
with
memberships as (
    select cov_id, variant_id, list(block) as blocks
    from internal.cov_blocks
    group by cov_id, variant_id
),

ends as (
    select
        studies.study_id,
        studies.study,
        studies.trait,
        stored.cov_id,
        stored.variant_id,
        stored.slot,
        stored.span,
        stored.loading::double[] as loading,
        memberships.blocks,
        sites.variant,
        case when stored.ref_after_alt = (sites.ref > sites.alt) then 1 else -1 end as sign,
        sqrt(scores.v) as sd,
    from internal.studies
    join internal.cov_variants as stored using (cov_id)
    join internal.scores using (study_id, variant_id)
    join internal.sites using (variant_id)
    left join memberships using (cov_id, variant_id)
),

known as (
    select *, unnest(range(1, span + 1)) as gap
    from ends
),

correlations as (
    select
        known.study,
        known.trait,
        known.variant as variant1,
        other.variant as variant2,
        known.sd * other.sd as scale,
        known.sign * other.sign
        * (coalesce(pairs.rest, 0) * 1e-6 - list_dot_product(known.loading, other.loading)) as r,
    from known
    join ends as other on other.study_id = known.study_id and other.slot = known.slot + known.gap
    left join internal.cov_pairs as pairs
        on pairs.cov_id = known.cov_id
        and pairs.variant_id = known.variant_id
        and pairs.gap = known.gap
    where known.blocks is null or list_has_any(known.blocks, other.blocks)
)

select study, trait, variant1, variant2, r * scale as v, r
from correlations;
