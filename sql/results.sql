-- The rows of every saved run. These columns are always there; each run's own table is appended
-- with UNION ALL BY NAME, and brings any further ones.
create or replace view results as
select
    null::varchar as run,
    null::varchar as trait,
    null::varchar as gene,
    null::varchar as mask,
    null::double as max_maf,
    null::varchar as test,
    null::varchar as weights,
    null::bigint as n_variants,
    null::bigint as n_studies,
    null::bigint as n,
    null::double as mac,
    null::double as statistic,
    null::double as beta,
    null::double as se,
    null::double as p,
    null::double as mlog10p,
    null::varchar as p_method,
    null::double as maf_cutoff,
    null::varchar as direction,
    null::varchar as condition,
    null::varchar as note,
where false;
