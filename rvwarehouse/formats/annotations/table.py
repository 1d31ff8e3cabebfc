"""The plain annotation table: a variant, its gene and consequence, and any further columns."""

from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.annotations.model import (
    FLAG_COLUMNS,
    TEXT_COLUMNS,
    AnnotationFile,
    ReadOptions,
)
from rvwarehouse.formats.annotations.rows import with_only, without_versions
from rvwarehouse.formats.consequences import to_terms
from rvwarehouse.formats.genetic_columns import (
    GENE_ALIASES,
    VARIANT_ALIASES,
    gene_column,
    variant_columns,
)
from rvwarehouse.formats.text.column_types import infer_column
from rvwarehouse.formats.text.headers import Columns, unique_names
from rvwarehouse.formats.text.tables import Table, read_table
from rvwarehouse.formats.variants import ALLELE_COLUMNS, parse_variants

_COLUMNS = Columns(
    aliases={
        **VARIANT_ALIASES,
        "gene": GENE_ALIASES,
        "gene_id": ("ensembl_gene_id", "ensembl_gene", "ensg"),
        "transcript": ("transcript_id", "ensembl_transcript_id", "enst"),
        "consequence": (
            *("consequences", "most_severe_consequence", "csq", "variant_effect", "annotation"),
            *("anno", "effect", "function", "func"),
        ),
        "rsid": ("rsids", "rs", "rs_number", "dbsnp", "dbsnp_id"),
    },
    required=[("variant",), ALLELE_COLUMNS],
)
_LOFTEE_NAMES = ("loftee", "lof")


def read_annotation_table(path: Path, options: ReadOptions) -> AnnotationFile:
    table = read_table(path, _COLUMNS)
    if table.cells.is_empty():
        raise InputError(path, "the table has a header but no rows")
    variants = variant_columns(table)
    label = _text(table, "consequence")
    consequence, unknown = to_terms(label)
    table.warnings.extend(f"{path}: {warning}" for warning in unknown)
    loftee_name = next((name for name in _LOFTEE_NAMES if _holds_loftee(table, name)), None)
    rows = variants.with_columns(
        gene=_genes(table),
        gene_id=_text(table, "gene_id"),
        transcript=_text(table, "transcript"),
        consequence=consequence,
        label=label,
        loftee=_loftee(table, loftee_name) if loftee_name else pl.lit(None, pl.String),
        rsid=_rsids(table),
    )
    further = _further_columns(table, loftee_name)
    rows = with_only(
        rows.with_columns(without_versions(), *_flags(table), *further), options.columns
    )
    return AnnotationFile("table", lambda sites: iter([rows]), warnings=table.warnings)


def _text(table: Table, name: str) -> pl.Series:
    text = table.text(name)
    return text.set(text == "-", None)


def _genes(table: Table) -> pl.Series:
    genes = gene_column(table).fill_null(_text(table, "gene_id"))
    joined = genes.str.contains("[,;|]")
    if joined.any():
        row = joined.arg_true()[0]
        table.warn(row, f"{genes[row]!r} is read as one gene; give each gene a row of its own")
    return genes


def _rsids(table: Table) -> pl.Series:
    """Beside `chrom, pos, ref, alt`, a column such as ID or SNP often holds the rsIDs."""
    if "rsid" in table or "variant" not in table:
        return _text(table, "rsid").str.replace(r"^(?i)rs", "rs")
    return table.text("variant").str.extract(r"^(?i)(rs\d+)$").str.to_lowercase()


def _holds_loftee(table: Table, name: str) -> bool:
    calls = _text(table, name).drop_nulls().str.to_uppercase()
    return name in table and calls.is_in(["HC", "LC", "OS"]).all()


def _loftee(table: Table, name: str) -> pl.Series:
    calls = _text(table, name).str.to_uppercase()
    other_splice = calls == "OS"
    if other_splice.any():
        table.warn(other_splice.arg_true()[0], "LOFTEE's OS is read as no call")
    return calls.set(other_splice, None)


def _flags(table: Table) -> list[pl.Series]:
    """A transcript is marked by YES, 1 or, for MANE, the name of its RefSeq twin."""
    marks = (_text(table, name).str.to_lowercase() for name in FLAG_COLUMNS if name in table)
    return [(~mark.is_in(["no", "n", "false", "f", "0", "0.0"])).fill_null(False) for mark in marks]


def _further_columns(table: Table, loftee_name: str | None) -> list[pl.Series]:
    known = (*_COLUMNS.aliases, *FLAG_COLUMNS, loftee_name)
    names = [name for name in table.cells.columns if name not in known]
    new_names = unique_names(names, taken=TEXT_COLUMNS)
    columns = [
        infer_column(table, name).alias(new) for name, new in zip(names, new_names, strict=True)
    ]
    if _has_own_identifiers(table):
        [name] = unique_names(["id"], taken=new_names)
        columns.append(table.text("variant").alias(name))
    return columns


def _has_own_identifiers(table: Table) -> bool:
    """Whether the variant column says something that the alleles and the rsID do not."""
    if "variant" not in table or not all(name in table for name in ALLELE_COLUMNS):
        return False
    ids = table.text("variant")
    others = ids.filter(ids.is_not_null() & ids.ne_missing(_rsids(table)))
    return parse_variants(others)["pos"].has_nulls()
