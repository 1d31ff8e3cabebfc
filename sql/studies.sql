create or replace view studies as
with
of_scores as (
    select
        study_id,
        list(path order by path) as score_files,
        list(sha256 order by path) as score_sha256,
    from internal.score_files
    group by study_id
),

of_sets as (
    select
        cov_id,
        list(path order by path) as cov_files,
        list(sha256 order by path) as cov_sha256,
    from internal.cov_files
    group by cov_id
)

select
    study,
    trait,
    studies.n,
    trait_type,
    n_cases as cases,
    studies.n - n_cases as controls,
    residual_mean,
    residual_variance,
    absent,
    n_variants,
    n_pairs,
    program,
    program_version,
    score_files,
    score_sha256,
    cov_files,
    cov_sha256,
    loaded_at,
    case
        when coverage = 'blocks' then cov_sets.format
        when own_trait = trait then 'own covariances'
        else 'borrowed from ' || own_trait
    end as ld,
    cov_id is not null and own_trait is distinct from trait as ld_rescaled,
    cov_sets.n as ld_n,
from internal.studies
left join of_scores using (study_id)
left join internal.cov_sets using (cov_id)
left join of_sets using (cov_id);
