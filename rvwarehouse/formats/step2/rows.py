"""Steps that every layout's rows go through: naming variants, counting, and undoing p-values."""

import math

import polars as pl

from rvwarehouse.formats.score_checks import PRINT_ERROR, positions, refuse
from rvwarehouse.formats.step2.text import ResultFile
from rvwarehouse.formats.summary import ReadLog
from rvwarehouse.formats.variants import canonicalize

MASKS = "rows of masks or genes"
OTHER_TESTS = "rows of other tests than the additive one"
FAILED = "rows with a failed fit"


def set_aside(rows: pl.DataFrame, unwanted: pl.Expr, reason: str, log: ReadLog) -> pl.DataFrame:
    is_unwanted = rows.select(unwanted.fill_null(True)).to_series()
    if not (count := int(is_unwanted.sum())):
        return rows
    log.set_aside[reason] += count
    return rows.filter(~is_unwanted)


def with_variants(
    file: ResultFile, fields: pl.DataFrame, columns: tuple[str, str, str, str, str]
) -> pl.DataFrame:
    """Add canonical `chrom, pos, ref, alt, rsid`, from the columns named in that order."""
    chrom, pos, ref, alt, name = columns
    refuse(file.path, fields, pl.col(chrom).is_null(), f"{chrom} is empty")
    return canonicalize(
        fields.with_columns(
            chrom=chrom,
            pos=positions(file.path, fields, pos),
            ref=pl.col(ref).fill_null(""),
            alt=pl.col(alt).fill_null(""),
            rsid=pl.when(pl.col(name).str.contains(r"^rs\d+$")).then(name),
        )
    )


def is_near(count: pl.Expr, exact: pl.Expr) -> pl.Expr:
    return (count - exact).abs() <= PRINT_ERROR * exact


def allele_count(frequency: pl.Expr, alleles: pl.Expr) -> pl.Expr:
    """A whole number wherever the printed frequency allows one, so that ties are exact."""
    count = frequency * alleles
    return pl.when(is_near(count, count.round())).then(count.round()).otherwise(count)


def chi_square(mlog10p: pl.Series) -> pl.Series:
    """The 1-df statistic with this -log10 p, which may be far beyond a double's range."""
    if mlog10p.null_count() == len(mlog10p):
        return mlog10p
    from scipy.special import ndtri_exp

    z = ndtri_exp(-mlog10p.to_numpy() * math.log(10) - math.log(2))
    return pl.Series(z * z, nan_to_null=True)


def mlog10(text: pl.Expr) -> pl.Expr:
    """-log10 of a printed number, also of one like `1.2E-400`. Null for 0."""
    parts = text.str.to_uppercase().str.split_exact("E", 1).struct
    mantissa, exponent = (parts[index].cast(pl.Float64, strict=False) for index in range(2))
    return pl.when(mantissa > 0).then(-mantissa.log10() - exponent.fill_null(0))
