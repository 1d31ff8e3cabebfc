-- The frequency rule of every group.
create or replace macro internal.is_member(maf, max_maf) as
coalesce(maf > 0 and maf <= max_maf::double, false);
