-- Every table lives in the schema `internal`. What users query are the views of sql/.
-- No table has a key constraint: its index would outweigh the data.
create schema internal;
create schema masks;

-- One row a migration. The highest version is the format, and applied_by names a release.
create table internal.migrations (
    version integer not null,
    applied_at timestamp not null,
    applied_by varchar not null
);

-- What `rvw config` sets, and under 'views' a digest of the views and comments that are installed.
create table internal.settings (
    name varchar not null,
    value varchar not null
);

insert into internal.settings values ('min_call_rate', '0.95'), ('min_hwe_p', '1e-05');

create table internal.contigs (
    contig_id integer not null,
    chrom varchar not null
);

-- Every variant that a study, an annotation or a group file has named, in its chosen spelling.
-- variant_id is contig_id << 48 | pos << 16 | a serial number, so a gene is a range of keys.
create table internal.sites (
    variant_id bigint not null,
    variant varchar not null,
    chrom varchar not null,
    pos integer not null,
    ref varchar not null,
    alt varchar not null,
    contested boolean not null  -- some study has given REF and ALT the other way round
);

-- Given by a study or by an annotation source, and removed with it.
create table internal.rsids (
    variant_id bigint not null,
    rsid varchar not null,
    study_id integer,
    source_id integer
);

-- One row a study and trait.
create table internal.studies (
    study_id integer not null,
    study varchar not null,
    trait varchar not null,
    trait_type varchar not null check (trait_type in ('quantitative', 'binary')),
    absent varchar not null check (absent in ('unknown', 'reference')),
    n integer not null,
    n_cases integer,
    residual_mean double,
    residual_variance double,
    program varchar not null,
    program_version varchar,
    cov_id integer,  -- null for scores alone; traits of one study may share it
    n_variants bigint not null,
    loaded_at timestamp not null
);

create table internal.score_files (
    study_id integer not null,
    path varchar not null,
    sha256 varchar not null
);

-- The chromosomes that a study has, and the alleles that its people carry at a site on each.
create table internal.study_contigs (
    study_id integer not null,
    contig_id integer not null,
    alleles double not null
);

-- Everything refers to the study's own ALT, so that a change of spelling rewrites no score.
create table internal.scores (
    study_id integer not null,
    variant_id bigint not null,
    ref_after_alt boolean not null,  -- the alphabetical order of the study's alleles
    n integer not null,  -- people with a call
    ac double not null,
    an double not null,
    u double not null,
    v double not null,
    call_rate double,
    hwe_p double,
    n_hom integer,
    case_ac double,
    case_an double,
    case_hom integer,
    fitted_beta double,  -- the study's own estimate, where that is not u / v
    fitted_se double,
    -- If the study has corrected its p-value, u / sqrt(v) is the corrected z. Under 'variance' u is
    -- the true score and v is inflated; under 'z' only that ratio is right.
    correction varchar check (correction in ('variance', 'z'))
);

-- A set of correlations. With a trait's variances v it gives that trait's covariances:
--     V_ij = sqrt(v_i v_j) * (rest_ij * 1e-6 - loading_i . loading_j)
create table internal.cov_sets (
    cov_id integer not null,
    coverage varchar not null check (coverage in ('windows', 'blocks')),
    rank integer not null,  -- the longest `loading`
    format varchar not null,
    own_trait varchar,  -- whose covariances these are; null for the LD of plain genotypes
    n integer,  -- people, if the files say
    step double not null,  -- between the values that its coarsest correlations can take, or 0
    n_blocks integer,
    n_pairs bigint,  -- known pairs; not counted under blocks, which overlap
    n_pairs_stored bigint not null
);

create table internal.cov_files (
    cov_id integer not null,
    path varchar not null,
    sha256 varchar not null
);

-- `slot` numbers the set's variants in order. Under windows, a variant's covariances with the
-- next `span` slots are known. Under blocks, none beyond those is.
create table internal.cov_variants (
    cov_id integer not null,
    variant_id bigint not null,
    ref_after_alt boolean not null,
    slot integer not null,
    span integer not null,
    loading float[] not null
);

-- Under blocks, a pair is known if its variants share a block.
create table internal.cov_blocks (
    cov_id integer not null,
    block integer not null,
    variant_id bigint not null
);

-- A variant and the one `gap` slots on. A known pair with no row has rest = 0.
create table internal.cov_pairs (
    cov_id integer not null,
    variant_id bigint not null,
    gap integer not null,
    rest integer not null
);

-- A source has two tables of its own. internal.source_<source_id>_rows holds every row of its
-- files, and internal.source_<source_id> its own columns for each variant and gene.
create table internal.annotation_sources (
    source_id integer not null,
    source varchar not null,
    format varchar not null,
    release varchar,
    build varchar,  -- as its files declare it
    recipe varchar not null,  -- JSON: the files and options, to read it again
    paths varchar[] not null,
    checksums varchar[] not null,  -- of each path: SHA-256, after 'sampled:' for a huge file
    transcripts varchar not null check (transcripts in ('all', 'canonical', 'mane')),
    priority integer not null,  -- where sources disagree, the lowest wins
    has_genes boolean not null,
    sites_digest varchar,  -- of the studies' variants, if it keeps those alone
    n_variants bigint not null,
    loaded_at timestamp not null
);

-- A column keeps its public name for as long as it is loaded, so no mask comes to read another.
create table internal.annotation_columns (
    source_id integer not null,
    position integer not null,
    name varchar not null,
    public varchar not null
);

-- The genes as each source names them. IDs have no version here.
create table internal.source_genes (
    source_id integer not null,
    gene varchar not null,
    gene_id varchar
);

create table internal.gene_symbols (
    gene_id varchar not null,
    symbol varchar not null
);

-- One row a source, variant and gene.
create table internal.consequences (
    source_id integer not null,
    variant_id bigint not null,
    gene varchar not null,
    gene_id varchar,
    consequence varchar,
    severity integer,  -- 1 is the most severe
    label varchar,
    loftee varchar
);

-- Filled by sql/loading/variant_genes.sql.
create table internal.variant_genes (
    variant_id bigint not null,
    variant varchar not null,
    gene varchar not null,
    gene_id varchar,
    consequence varchar,
    severity integer,
    is_lof boolean not null,
    label varchar,
    loftee varchar
);

-- Users' masks. Each is also a view in the schema `masks`, made from `query`.
create table internal.masks (
    mask varchar not null,
    kind varchar not null,
    definition varchar not null,  -- as the user gave it
    query varchar not null
);

create table internal.mask_files (
    mask varchar not null,
    path varchar not null,
    sha256 varchar not null
);

-- The genes of a pathway mask, as its file names them: by symbol or by Ensembl ID.
create table internal.listed_genes (
    mask varchar not null,
    gene_set varchar not null,
    gene varchar not null
);

create table internal.listed_variants (
    mask varchar not null,
    gene varchar not null,
    variant_id bigint not null,
    weight double
);

-- A run's rows are in its own table, internal.run_<run_id>, with whatever columns it gave.
create table internal.runs (
    run_id integer not null,
    run varchar not null,
    kind varchar not null,
    saved_at timestamp not null,
    version varchar not null,
    n_rows bigint not null,
    command varchar not null,
    options varchar not null,  -- JSON
    min_call_rate double not null,
    min_hwe_p double not null,
    seed ubigint
);

-- What a run read, as it was then. `kind` is study, annotation source, source order, mask,
-- gene sets, file or selection.
create table internal.run_inputs (
    run_id integer not null,
    position integer not null,
    kind varchar not null,
    name varchar not null,
    trait varchar,
    definition varchar,
    checksums varchar[] not null,
    paths varchar[] not null
);

-- HMAC-SHA-256 of each path that may be opened again, under the key of the user who named it.
create table internal.path_seals (
    seal varchar not null
);
