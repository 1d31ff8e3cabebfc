"""Checks of the text and the values in any program's score file, which name the line at fault."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.summary import SEX_CHROMOSOMES
from rvwarehouse.formats.variants import MAX_POSITION

MISSING = ["NA", "na", "nan", "-nan", "NaN", "NAN", ".", ""]
PRINT_ERROR = 1e-5  # numbers have six significant digits

_MAX_PEOPLE = 2**30 - 1  # so that their alleles fit in 32 bits
_MAX_Z = 1_000_000  # z squared cannot be much more than the number of people

RefuseRow = Callable[[pl.Expr, str], None]  # `refuse`, for some rows of some file


class Range(NamedTuple):
    low: float
    high: float
    whole: bool = False
    unknown: float | None = None  # a number that stands for a missing value

    def holds(self, values: pl.Expr) -> pl.Expr:
        return values.is_between(self.low, self.high)


COUNT = Range(0, _MAX_PEOPLE, whole=True)
ALLELES = Range(0, 2 * _MAX_PEOPLE)
FRACTION = Range(0, 1)
SIGNED = Range(-1e150, 1e150)  # so that its square is finite
UNSIGNED = Range(0, 1e150)
STANDARD_ERROR = Range(1e-150, 1e150)
VARIANCE = Range(1e-60, 1e60)  # of a score, unless it is 0


def refuse(path: Path, rows: pl.DataFrame, is_bad: pl.Expr, cause: str) -> None:
    """Raise for the first bad row. `cause` may name the row's values in braces."""
    bad = rows.filter(is_bad)
    if not bad.is_empty():
        row = bad.row(0, named=True)
        raise InputError(path, cause.format_map(row), row["line"])


def positions(path: Path, rows: pl.DataFrame, column: str) -> pl.Series:
    position = pl.col(column).str.strip_chars().cast(pl.Int64, strict=False)
    is_valid = position.is_between(0, MAX_POSITION).fill_null(False)
    refuse(path, rows, ~is_valid, f"{column} is '{{{column}}}', which is not a position")
    return rows.select(position).to_series()


def numbers(path: Path, lines: pl.Series, texts: pl.Series, allowed: Range) -> pl.Series:
    """A column of text as numbers, null where missing."""
    values = texts.cast(pl.Float64, strict=False).fill_nan(None)
    is_possible = values.is_between(allowed.low, allowed.high)
    if allowed.whole:
        is_possible &= values == values.floor()
    if allowed.unknown is not None and (is_unknown := values == allowed.unknown).any():
        is_possible, values = is_possible | is_unknown, values.replace(allowed.unknown, None)
    if is_possible.sum() + texts.null_count() < len(texts):
        is_bad = ~is_possible.fill_null(False) & ~texts.is_in(MISSING)
        if len(bad := is_bad.arg_true()):
            fault = "not a number" if values[bad[0]] is None else "impossible"
            cause = f"{texts.name} is {texts[bad[0]][:80]!r}, which is {fault}"
            raise InputError(path, cause, lines[bad[0]])
    return values


def check_allele_counts(refuse_row: RefuseRow) -> None:
    ac, an, case_ac, case_an = map(pl.col, ["ac", "an", "case_ac", "case_an"])
    refuse_row(ac.is_null() & (an > 0), "the row has no allele count and no frequency")
    cause = "the ALT count, {ac:g}, is more than the {an:g} called alleles"
    refuse_row(ac > an * (1 + PRINT_ERROR), cause)
    both_rounded = 1 + 2 * PRINT_ERROR
    cause = "the cases' ALT count, {case_ac:g}, is more than everyone's, {ac:g}"
    refuse_row(case_ac > ac * both_rounded, cause)
    cause = "the cases' ALT count, {case_ac:g}, is more than their {case_an:g} called alleles"
    refuse_row(case_ac > case_an * both_rounded, cause)
    cause = "the cases have {case_an:g} called alleles, but everyone has {an:g}"
    is_autosomal = ~pl.col("chrom").is_in(SEX_CHROMOSOMES)  # on the others, `an` may be inferred
    most = pl.max_horizontal(an, 2.0 * pl.col("n")) * both_rounded
    refuse_row(is_autosomal & (case_an > most), cause)


def check_statistics(refuse_row: RefuseRow) -> None:
    """Beyond these bounds, which no study comes near, the tests' arithmetic overflows."""
    u, v = pl.col("u"), pl.col("v")
    cause = f"the score's variance is {{v:g}}, outside {VARIANCE.low:g} to {VARIANCE.high:g}"
    refuse_row((v != 0) & ~VARIANCE.holds(v), cause)
    refuse_row((v == 0) & (u != 0), "u is {u:g}, but its variance is 0")
    cause = f"the score is {{u:g}} and its variance {{v:g}}, an impossible z of over {_MAX_Z:,}"
    refuse_row(u.abs() > _MAX_Z * v.sqrt(), cause)
