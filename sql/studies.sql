create or replace view studies as
with files as (
    select
        study_id,
        list(path order by path) filter (kind = 'score') as score_files,
        list(sha256 order by path) filter (kind = 'score') as score_sha256,
        list(path order by path) filter (kind = 'cov') as cov_files,
        list(sha256 order by path) filter (kind = 'cov') as cov_sha256,
    from internal.study_files
    group by study_id
)

select
    study,
    trait,
    n,
    trait_type,
    n_cases as cases,
    n - n_cases as controls,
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
from internal.studies
left join files using (study_id)
left join internal.cov_sets using (cov_id);
