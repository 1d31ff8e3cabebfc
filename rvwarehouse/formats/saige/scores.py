"""SAIGE's step 2 output for single variants, in the columns of old and new releases."""

from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.score_checks import COUNT, FRACTION, SIGNED, UNSIGNED, refuse
from rvwarehouse.formats.step2.rows import (
    FAILED,
    MASKS,
    allele_count,
    chi_square,
    is_near,
    mlog10,
    set_aside,
    with_variants,
)
from rvwarehouse.formats.step2.study import Layout, Scale, Sizes
from rvwarehouse.formats.step2.text import ResultFile
from rvwarehouse.formats.summary import ReadLog, Stated

# Each number's range, and its column in the new and the old releases.
_NUMBERS = {
    "ac": (UNSIGNED, ["AC_ALLELE2"]),
    "af": (FRACTION, ["AF_ALLELE2"]),
    "missing": (FRACTION, ["MISSINGRATE"]),
    "people": (COUNT, ["N"]),
    "beta": (SIGNED, ["BETA"]),
    "se": (UNSIGNED._replace(high=float("inf")), ["SE"]),
    "score": (SIGNED, ["TSTAT"]),
    "variance": (SIGNED, ["VAR", "VART"]),
    "p": (FRACTION, ["P.VALUE"]),
    "plain_p": (FRACTION, ["P.VALUE.NA"]),
    "case_af": (FRACTION, ["AF_CASE", "AF_CASEVEC", "AF.CASES"]),
    "cases": (COUNT, ["N_CASE", "N_CASEVEC", "N.CASES"]),
    "controls": (COUNT, ["N_CTRL", "N_CTRLVEC", "N.CONTROLS"]),
    "case_hom": (COUNT, ["N_CASE_HOM", "HOMN_ALLELE2_CASES"]),
    "case_het": (COUNT, ["N_CASE_HET", "HETN_ALLELE2_CASES"]),
    "control_hom": (COUNT, ["N_CTRL_HOM", "HOMN_ALLELE2_CTRLS"]),
    "control_het": (COUNT, ["N_CTRL_HET", "HETN_ALLELE2_CTRLS"]),
}
_VARIANT = ("CHR", "POS", "ALLELE1", "ALLELE2")
_NAMES = ("RSID", "MARKERID", "SNPID")
_COLUMNS = (*_VARIANT, *_NAMES, "IS.SPA", *(n for _, names in _NUMBERS.values() for n in names))
_AGREEMENT = 1e-3  # far above the rounding of six digits


def _column(file: ResultFile, *names: str) -> str:
    return next((name for name in names if name in file.columns), names[0])


def _sizes(file: ResultFile) -> Sizes:
    if {"N_EVENT", "N.EVENTS"} & set(file.columns):
        cause = "the trait is a time to an event, and only quantitative and binary ones are read"
        raise InputError(file.path, cause, file.column_line)
    cases, controls = (_column(file, *_NUMBERS[key][1]) for key in ("cases", "controls"))
    is_by_status = cases in file.columns and "N" not in file.columns
    people = (cases, controls) if is_by_status else ("N",)
    variance = _column(file, "VAR", "VART")
    file.require(*_VARIANT, *people, "AF_ALLELE2", "BETA", "SE", variance, "P.VALUE")
    if is_by_status:
        file.require("P.VALUE.NA")
    return Sizes("CHR", people, cases)


def _parse(file: ResultFile, fields: pl.DataFrame, log: ReadLog) -> pl.DataFrame:
    # A set-based run lists each set's collapsed ultra-rare variants as a marker.
    is_collapsed = pl.any_horizontal(pl.col("CHR", "ALLELE1").eq_missing("UR"))
    fields = set_aside(fields, is_collapsed, MASKS, log)
    columns = {key: (_column(file, *names), allowed) for key, (allowed, names) in _NUMBERS.items()}
    has_failed = pl.any_horizontal(pl.col("beta", "score", "variance", "p").is_null())
    rows = set_aside(file.numbers(fields, **columns), has_failed, FAILED, log)
    rows = _with_counts(with_variants(file, rows, (*_VARIANT, _column(file, *_NAMES))))
    score, variance, beta = pl.col("score"), pl.col("variance"), pl.col("beta")
    if "VART" in file.columns:
        # Some rows score the genotype over the root of its allele count. BETA is always per allele.
        v = pl.when(beta != 0).then((score / beta) ** 2 / variance).otherwise(variance)
        rows = rows.with_columns(u=beta * v, v=v)
    else:
        rows = rows.with_columns(u=score, v=variance)
    return rows.with_columns(is_binary=pl.lit("P.VALUE.NA" in file.columns))


def _with_counts(rows: pl.DataFrame) -> pl.DataFrame:
    """SAIGE counts people and alleles after filling in the missing calls.

    By default it gives them two major alleles if the MAF is under 0.25, and those can be taken out.
    """
    people = pl.coalesce("people", pl.col("cases") + pl.col("controls"))
    call_rate, ac, af = 1 - pl.col("missing"), pl.col("ac"), pl.col("af")
    n, cases = ((count * call_rate.fill_null(1)).round() for count in (people, pl.col("cases")))
    is_exact = pl.col("is_exact")
    rows = rows.with_columns(
        is_exact=(n == people) | ((ac == ac.round()) & ((af - 0.5).abs() > 0.25))
    )
    filled, filled_cases = (people - n) * (af > 0.5), (pl.col("cases") - cases) * (af > 0.5)
    hom = pl.col("case_hom") + pl.col("control_hom")
    is_call = is_exact & is_near(ac, pl.col("case_het") + pl.col("control_het") + 2 * hom)
    case_ac = (
        pl.when(is_call)
        .then(pl.col("case_het") + 2 * (pl.col("case_hom") - filled_cases))
        .when(is_exact)
        .then(allele_count(pl.col("case_af"), 2 * pl.col("cases")) - 2 * filled_cases)
        .otherwise(pl.col("case_af") * 2 * cases)
    )
    called = pl.coalesce(pl.when(is_exact).then(ac - 2 * filled), allele_count(af, 2 * n))
    return rows.with_columns(
        n=n,
        an=2 * n,
        call_rate=call_rate,
        ac=called,
        n_hom=pl.when(is_call).then(hom - filled),
        case_an=2 * cases,
        case_hom=pl.when(is_call).then((pl.col("case_hom") - filled_cases).clip(0)),
        case_ac=case_ac.clip(0, pl.min_horizontal(called, 2 * cases)),
    )


def _find_scale(_path: Path, sample: pl.DataFrame, _stated: Stated) -> Scale:
    if sample["is_binary"][0]:
        return Scale("binary", _binary_scores)
    return Scale("quantitative", _quantitative_scores)


def _quantitative_scores(file: ResultFile, rows: pl.DataFrame) -> pl.DataFrame:
    refuse(file.path, rows, pl.col("is_binary"), "the trait is binary here, but not in other files")
    return rows


def _binary_scores(file: ResultFile, rows: pl.DataFrame) -> pl.DataFrame:
    """Inflate V to fit a corrected p-value, be it the saddlepoint's or an exact one."""
    refuse(
        file.path, rows, ~pl.col("is_binary"), "the trait is binary in other files, but not here"
    )
    u, v, beta, se = map(pl.col, ["u", "v", "beta", "se"])
    mlog10p = mlog10(pl.col("P.VALUE"))
    differs = (mlog10p - mlog10(pl.col("P.VALUE.NA")).fill_null(float("inf"))).abs() > 1e-5
    is_corrected = differs | pl.col("IS.SPA").str.to_lowercase().is_in(["true", "1"])
    chisq = chi_square(rows.select(pl.when(is_corrected).then(mlog10p)).to_series())
    is_firth = (beta * v - u).abs() > _AGREEMENT * u.abs()
    return rows.with_columns(
        v=pl.coalesce(u**2 / chisq, v),
        fitted_beta=pl.when(is_firth).then(beta),
        fitted_se=pl.when(is_firth).then(se),
        correction=pl.when(chisq.is_not_null()).then(pl.lit("variance")),
    )


LAYOUT = Layout("SAIGE", ("TSTAT", "P.VALUE"), _COLUMNS, _sizes, _parse, _find_scale)
