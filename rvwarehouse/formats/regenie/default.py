"""regenie's default step 2 output, which has effects but no scores and does not name its trait."""

from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.regenie.wald import is_firth, precision, wald_scores
from rvwarehouse.formats.score_checks import COUNT, FRACTION, SIGNED, UNSIGNED, refuse
from rvwarehouse.formats.step2.rows import (
    FAILED,
    MASKS,
    OTHER_TESTS,
    allele_count,
    set_aside,
    with_variants,
)
from rvwarehouse.formats.step2.study import Layout, Scale, Sizes
from rvwarehouse.formats.step2.text import ResultFile
from rvwarehouse.formats.summary import ReadLog, Stated, TraitType

_VARIANT = ("CHROM", "GENPOS", "ALLELE0", "ALLELE1", "ID")
_NUMBERS = {
    "af": ("A1FREQ", FRACTION),
    "case_af": ("A1FREQ_CASES", FRACTION),
    "info": ("INFO", SIGNED),
    "n": ("N", COUNT),
    "cases": ("N_CASES", COUNT),
    "beta": ("BETA", SIGNED),
    "se": ("SE", UNSIGNED),
    "chisq": ("CHISQ", UNSIGNED),
}
_COLUMNS = (*_VARIANT, "TEST", "EXTRA", *(name for name, _ in _NUMBERS.values()))
# A binary trait's precision, mu (1 - mu), is at most 0.25. The rest is room for inbreeding.
_MAX_BINARY_PRECISION = 0.5


def _sizes(file: ResultFile) -> Sizes:
    if "BETA.Y1" in file.columns:
        cause = (
            "regenie wrote this with --no-split, so its N and frequencies are not those of any one "
            "trait. Use the files that it writes without that option, one for each trait"
        )
        raise InputError(file.path, cause, file.column_line)
    file.require(*_VARIANT[:4], "A1FREQ", "N", "TEST", "BETA", "SE", "CHISQ")
    return Sizes("CHROM", ("N",), "N_CASES")


def _parse(file: ResultFile, fields: pl.DataFrame, log: ReadLog) -> pl.DataFrame:
    fields = set_aside(fields, pl.col("ALLELE0").fill_null("").is_in(["ref", "NA"]), MASKS, log)
    fields = set_aside(fields, pl.col("TEST") != "ADD", OTHER_TESTS, log)
    has_failed = pl.col("EXTRA").fill_null("").str.contains("TEST_FAIL", literal=True)
    has_failed |= pl.any_horizontal(pl.col("beta", "se", "chisq").is_null())
    rows = set_aside(file.numbers(fields, **_NUMBERS), has_failed, FAILED, log)
    an, case_an = 2 * pl.col("n"), 2 * pl.col("cases")
    return with_variants(file, rows, _VARIANT).with_columns(
        an=an,
        ac=allele_count(pl.col("af"), an),
        case_an=case_an,
        case_ac=allele_count(pl.col("case_af"), case_an),
        has_cases=pl.lit("A1FREQ_CASES" in file.columns),
    )


def _find_scale(path: Path, sample: pl.DataFrame, stated: Stated) -> Scale:
    usual = precision(sample)
    trait_type = _evident_type(sample, usual) or stated.trait_type
    if trait_type is None:
        cause = "regenie's default output does not say whether the trait is binary"
        advice = "Give --trait-type quantitative, or --cases with the number of cases"
        raise InputError(path, f"{cause}. {advice}")
    if trait_type == "binary":
        return Scale("binary", lambda _, rows: rows.with_columns(**wald_scores(usual)))
    return Scale("quantitative", _quantitative_scores, usual and 1 / usual)


def _evident_type(sample: pl.DataFrame, usual_precision: float | None) -> TraitType | None:
    if sample.select((is_firth() | pl.col("has_cases")).any()).item():
        return "binary"
    if usual_precision and usual_precision > _MAX_BINARY_PRECISION:
        return "quantitative"
    return None


def _quantitative_scores(file: ResultFile, rows: pl.DataFrame) -> pl.DataFrame:
    cause = "CHISQ is {chisq:g}, and not (BETA/SE)^2 as for a quantitative trait. Is it binary?"
    refuse(file.path, rows, is_firth(), cause)
    return rows.with_columns(**wald_scores(None))


LAYOUT = Layout("regenie", ("GENPOS", "ALLELE0", "ALLELE1"), _COLUMNS, _sizes, _parse, _find_scale)
