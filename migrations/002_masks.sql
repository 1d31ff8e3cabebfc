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
