-- The pattern of rv_burden, rv_skat and the other tests. Python works on a connection of its own,
-- so the QC limits of this one travel with the options.
create or replace temporary macro FUNCTION(
    trait, variants, weights := null, studies := null, condition := null, condition_missing := null,
    method := null, seed := null, exceedances := null, max_draws := null,
    vt_by := null, rho := null, acat_mac := null, collapse_mac := null, spa := null,
    missing_ld := null
) as
PYTHON(
    json_object(
        'test', 'TEST',
        'trait', trait,
        'study', studies,
        'weights', if(typeof(weights) = 'VARCHAR', weights::varchar, null),
        'listed_weights', typeof(weights) != 'VARCHAR' and weights is not null,
        'condition', condition,
        'condition_missing', condition_missing,
        'method', method,
        'seed', seed::bigint,
        'exceedances', exceedances::bigint,
        'max_draws', max_draws::bigint,
        'vt_by', vt_by,
        'rho', rho,
        'acat_mac', acat_mac::double,
        'collapse_mac', collapse_mac::double,
        'spa', spa,
        'missing_ld', missing_ld,
        'min_call_rate', getvariable('min_call_rate'),
        'min_hwe_p', getvariable('min_hwe_p')
    )::varchar,
    variants::varchar[],
    try_cast(weights as double[]),
    current_query_id()  -- an answer is reused only within one query
);

comment on macro temp.main.FUNCTION is
'The TEST test of a trait and a list of variants, with no frequency cutoff. Gives a struct of the result columns.';
