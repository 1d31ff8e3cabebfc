-- Pooled V as a list of rows, on the ALT allele, in the order asked.
create or replace temporary macro rv_cov(trait, variants, studies := null, missing_ld := null) as
PYTHON(
    json_object(
        'trait', trait,
        'study', studies,
        'missing_ld', missing_ld,
        'min_call_rate', getvariable('min_call_rate'),
        'min_hwe_p', getvariable('min_hwe_p')
    )::varchar,
    variants::varchar[],
    null,
    current_query_id()
);

comment on macro temp.main.rv_cov is
'The pooled covariance matrix V of a trait and a list of variants, on the ALT allele, in the order asked.';
