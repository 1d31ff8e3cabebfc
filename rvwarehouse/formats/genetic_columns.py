"""The columns that tables of variants and genes share."""

import polars as pl

from rvwarehouse.formats.text.column_types import whole_numbers
from rvwarehouse.formats.text.headers import Columns
from rvwarehouse.formats.text.tables import Table
from rvwarehouse.formats.variants import ALLELE_COLUMNS, MAX_POSITION, canonicalize, parse_variants

VARIANT_ALIASES = {
    "variant": ("variant_id", "varid", "marker_id", "marker", "marker_name", "snp", "snp_id", "id"),
    "chrom": ("chr", "chromosome", "contig"),
    "pos": ("position", "bp", "base_pair_location", "genpos"),
    "ref": ("reference", "ref_allele", "reference_allele"),
    "alt": ("alternate", "alternative", "alt_allele", "alternate_allele", "alternative_allele"),
}
VARIANT_COLUMNS = Columns(VARIANT_ALIASES, [("variant",), ALLELE_COLUMNS])
GENE_ALIASES = ("symbol", "gene_symbol", "gene_name", "hgnc_symbol", "genes")
NAME_AND_ID = r"^(.+)\((ENS[A-Z]*G[\d.]+)\)$"  # as in UK Biobank's files for regenie
NOT_A_VARIANT = "{} is not a variant; write one as chrom:pos:ref:alt, such as 19:45412079:C:T"

_ALLELE = r"^([ACGTNRYKMSWBDHVI]+|\*|<[^>]+>)$"
# The months that genes are named like (SEPT2, MARCH1, DEC1, OCT4), in a spreadsheet's languages.
_MONTH = (
    "jan|feb|apr|may|jun|jul|aug|nov|mar|mars|march|mär|märz|mrz|mrt|maalis|мар|"
    "sept?|september|set|syys|wrz|eyl|сен|oct|okt|ott|out|окт|dec|déc|dez|des|dic|gru|дек"
)
DATE_LIKE = (
    rf"(?i)^(\d{{1,2}}[-./ ]+({_MONTH})\.?([-./ ]+\d{{2,4}})?|({_MONTH})\.?[-./ ]\d{{2}}"
    rf"|({_MONTH})\.? \d{{1,2}},? \d{{4}}|(\d{{4}}[年년] ?)?\d{{1,2}}[月월] ?\d{{1,2}}[日일]"
    r"|\d{1,4}[-./]\d{1,2}[-./]\d{1,4}([ T]\d[\d:.]*)?)$"
)
DATE_ADVICE = (
    "looks like a gene name that a spreadsheet turned into a date (as happens to SEPT2 and "
    "MARCH1); restore the name and format the column as text"
)


def variant_columns(table: Table) -> pl.DataFrame:
    """Canonical `chrom, pos, ref, alt` for each row, from those columns or else from `variant`."""
    if not all(name in table for name in ALLELE_COLUMNS):
        return spelled_variants(table, table.text("variant"))
    chrom = table.text("chrom")
    table.reject(chrom.is_null(), chrom, "the chromosome is missing")
    variants = canonicalize(
        pl.DataFrame([chrom, position_column(table, "pos"), table.text("ref"), table.text("alt")])
    )
    _check_alleles(table, variants)
    return variants


def spelled_variants(table: Table, spellings: pl.Series) -> pl.DataFrame:
    variants = parse_variants(spellings)
    table.reject(variants["pos"].is_null(), spellings, NOT_A_VARIANT)
    _check_alleles(table, variants)
    return variants


def gene_column(table: Table) -> pl.Series:
    """Gene names, with a warning about slips and any that a spreadsheet has turned into dates."""
    genes = table.text("gene")
    genes = genes.set(genes == "-", None)
    warn_of_dates(table, genes)
    table.warn_of_lookalikes(genes)
    return genes


def warn_of_dates(table: Table, genes: pl.Series) -> None:
    for name in dates_among(genes):
        table.warn((genes == name).arg_true()[0], f"{name!r} {DATE_ADVICE}")


def dates_among(genes: pl.Series) -> pl.Series:
    names = genes.drop_nulls().unique()
    dates = names.str.contains(DATE_LIKE)
    if not names.str.contains(r"^\d+$").all():  # among symbols, 45352 is a date's serial number
        dates |= names.str.contains(r"^(3[6-9]|4\d)\d{3}$")
    return names.filter(dates).sort()


def position_column(table: Table, name: str) -> pl.Series:
    text = table.text(name)
    positions = text.cast(pl.Int64, strict=False)
    if positions.has_nulls():
        cause = "the position {} was rounded by a spreadsheet; format the column as whole numbers"
        table.reject(text.str.contains(r"^\d([.,]\d+)?E\+?\d+$"), text, cause)
        positions = whole_numbers(text)
    valid = positions.is_between(0, MAX_POSITION).fill_null(False)
    table.reject(~valid, text, "{} is not a position")
    return positions


def _check_alleles(table: Table, variants: pl.DataFrame) -> None:
    for name in ("ref", "alt"):
        alleles = variants[name]
        if alleles.has_nulls() or not alleles.unique().str.contains(_ALLELE).all():
            cause = (
                f"{{}} is no {name.upper()} allele; give one allele a row, and write indels "
                "with their anchor base, as in a VCF"
            )
            table.reject(~alleles.str.contains(_ALLELE).fill_null(False), alleles, cause)
