-- One study's counts and genomic control. A variant is a site at which it has both alleles.
-- Below $min_mac minor alleles a score is too far from normal for its median to say anything.
with judged as (
    select
        *,
        least(ac, an - ac) as mac,
        mac > 0 as varies,
        mac <= 0.01 * an as rare,
        variant_id in (
            select variant_id from internal.sites semi join masks.nonsynonymous using (variant)
        ) as nonsynonymous,
        variant_id in (select variant_id from internal.variant_genes where is_lof) as lof,
        case when usable and v > 0 and mac >= $min_mac then u * u / v end as chi2,
    from internal.study_scores
    where study_id = $study_id
)

select
    count(*) as n_variants,
    count(*) filter (varies) as n_polymorphic,
    count(*) filter (varies and nonsynonymous) as n_nonsynonymous,
    count(*) filter (varies and nonsynonymous and rare) as n_nonsynonymous_rare,
    count(*) filter (varies and lof) as n_lof,
    count(*) filter (not call_rate_pass) as n_low_call_rate,
    count(*) filter (not hwe_pass) as n_hwe_failures,
    median(chi2) / 0.454936423119572 as lambda_gc,
    median(chi2) filter (rare) / 0.454936423119572 as lambda_gc_rare,
from judged;
