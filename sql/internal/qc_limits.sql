-- One row: the QC limits in force. A connection's variables override the warehouse's settings.
create or replace view internal.qc_limits as
select
    coalesce(
        getvariable('min_call_rate'),
        max(value) filter (name = 'min_call_rate')::double
    )::double as min_call_rate,
    coalesce(
        getvariable('min_hwe_p'),
        max(value) filter (name = 'min_hwe_p')::double
    )::double as min_hwe_p,
from internal.settings;
