-- Each file that a study, mask or annotation source was loaded from, with its checksum.
select path, sha256, false as holds_annotations from internal.score_files
union
select path, sha256, false from internal.cov_files
union
select path, sha256, false from internal.mask_files
union
select unnest(paths), unnest(checksums), true from internal.annotation_sources
order by holds_annotations, path, sha256;
