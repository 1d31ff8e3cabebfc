-- One row a saved run, with all that it depended on. `options` is JSON.
create or replace view runs as
with inputs as (
    select
        run_id,
        list(
            struct_pack(study := name, trait := trait, loaded_as := definition, sha256 := checksums)
            order by position
        ) filter (kind = 'study') as studies,
        list(struct_pack(source := name, sha256 := checksums[1]) order by position)
            filter (kind = 'annotation source') as sources,
        list(struct_pack(mask := name, sql := definition, checksum := checksums[1]) order by position)
            filter (kind = 'mask') as masks,
        list(struct_pack(path := name, content := definition, sha256 := checksums[1]) order by position)
            filter (kind = 'file') as files,
    from internal.run_inputs
    group by run_id
)

select
    run,
    kind,
    saved_at,
    version,
    n_rows,
    command,
    options,
    min_call_rate,
    min_hwe_p,
    seed,
    studies,
    sources,
    masks,
    files,
from internal.runs
left join inputs using (run_id);
