"""regenie's `--htp` output, with genotype counts and, in `Info`, the score and its variance."""

from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.regenie.wald import precision, wald_scores
from rvwarehouse.formats.score_checks import COUNT, FRACTION, SIGNED, UNSIGNED, refuse
from rvwarehouse.formats.step2.rows import (
    FAILED,
    MASKS,
    OTHER_TESTS,
    chi_square,
    is_near,
    mlog10,
    set_aside,
    with_variants,
)
from rvwarehouse.formats.step2.study import Layout, Scale, Sizes
from rvwarehouse.formats.step2.text import ResultFile
from rvwarehouse.formats.summary import ReadLog, Stated

_VARIANT = ("CHR", "POS", "REF", "ALT", "NAME")
_NUMBERS = {
    "effect": ("EFFECT", SIGNED._replace(high=float("inf"))),  # an odds ratio can overflow
    "p": ("PVAL", FRACTION),
    "af": ("AAF", FRACTION),
    "cases": ("NUM_CASES", COUNT),  # everyone, for a quantitative trait
    "case_het": ("CASES_HET", COUNT),
    "case_hom": ("CASES_ALT", COUNT),
    "controls": ("NUM_CONTROLS", COUNT),
    "control_het": ("CONTROLS_HET", COUNT),
    "control_hom": ("CONTROLS_ALT", COUNT),
}
_INFO = {
    "beta": ("REGENIE_BETA", SIGNED),
    "se": ("REGENIE_SE", UNSIGNED),
    "score": ("SCORE", SIGNED),
    "skatv": ("SKATV", SIGNED),
    "mlog10p": ("LOG10P", UNSIGNED),
    "info": ("INFO", SIGNED),
}
_COLUMNS = (*_VARIANT, "MODEL", "LCI_EFFECT", "INFO", *(name for name, _ in _NUMBERS.values()))
_ADDITIVE = r"^ADD(-WGR)?(-(LR|LOG|FIRTH|SPA))?$"
_Z_95 = 1.959964
_LAST_DECIMAL = 1e-6  # of the numbers in Info
_NEARLY_MAJOR = 0.4
_COARSE_P = 0.9  # above it, six decimals say too little of chi-square


def _sizes(file: ResultFile) -> Sizes:
    file.require(*_COLUMNS)
    return Sizes("CHR", ("NUM_CASES", "NUM_CONTROLS"), "NUM_CASES", ("TRAIT", "COHORT"))


def _parse(file: ResultFile, fields: pl.DataFrame, log: ReadLog) -> pl.DataFrame:
    fields = set_aside(fields, pl.col("REF").eq_missing("ref"), MASKS, log)
    fields = set_aside(fields, ~pl.col("MODEL").str.contains(_ADDITIVE), OTHER_TESTS, log)
    items = _items(fields["INFO"]).with_columns(fields["line"])
    rows = file.numbers(fields, **_NUMBERS).hstack(file.numbers(items, **_INFO).select(*_INFO))
    rows = set_aside(rows, pl.col("p").is_null(), FAILED, log)
    if rows["mlog10p"].has_nulls():
        rows = rows.with_columns(pl.coalesce("mlog10p", mlog10(pl.col("PVAL"))))
    return _with_counts(file, with_variants(file, _with_effects(file, rows), _VARIANT))


def _items(info: pl.Series) -> pl.DataFrame:
    """Each key's value as text. Splitting once is much faster than a search for each key."""
    lists = info.fill_null("").str.split(";")
    items = pl.Series(lists.to_arrow().flatten(), dtype=pl.String)
    rows = np.repeat(np.arange(len(info)), lists.list.len().to_numpy())
    values = {}
    for key, _ in _INFO.values():
        places = items.str.starts_with(f"{key}=").arg_true()
        found = items.gather(places).str.strip_prefix(f"{key}=")
        place_of_row = np.full(len(info), len(found))
        place_of_row[rows[places.to_numpy()]] = np.arange(len(found))
        values[key] = found.extend_constant(None, 1).gather(place_of_row)
    return pl.DataFrame(values)


def _with_effects(file: ResultFile, rows: pl.DataFrame) -> pl.DataFrame:
    """`beta` and `se`, and `chisq` for the rows that have no score or no variance."""

    def linear(effect: str) -> pl.Expr:
        return pl.when(pl.col("controls").is_null()).then(effect).otherwise(pl.col(effect).log())

    # Six decimals are too few for the standard error of a trait in small units.
    rows = file.numbers(rows, lower=("LCI_EFFECT", _NUMBERS["effect"][1]))
    se, from_limit = pl.col("se"), (linear("effect") - linear("lower")) / _Z_95
    is_coarse = se.is_null() | ((se < 0.01) & pl.col("controls").is_null())
    is_lacking = pl.col("score").is_null() | pl.col("skatv").is_null()
    lacking = pl.when(is_lacking, pl.col("p") < _COARSE_P, ~_is_floored()).then("mlog10p")
    return rows.with_columns(
        beta=pl.coalesce("beta", linear("effect")),
        se=pl.when(is_coarse).then(from_limit).otherwise(se),
        chisq=chi_square(rows.select(lacking).to_series()),
    )


def _with_counts(file: ResultFile, rows: pl.DataFrame) -> pl.DataFrame:
    """Genotype counts are rounded dosages, and are kept only where they give the frequency."""

    def everyone(of_cases: str, of_controls: str) -> pl.Expr:
        return pl.col(of_cases) + pl.col(of_controls).fill_null(0)

    n, het = everyone("cases", "controls"), everyone("case_het", "control_het")
    hom = everyone("case_hom", "control_hom")
    cause = "the genotype counts add up to more than the number of people"
    refuse(file.path, rows, het + hom > n, cause)
    called, dosage, is_call = het + 2 * hom, pl.col("af") * 2 * n, pl.col("is_call")
    rows = rows.with_columns(is_call=is_near(dosage, called) | dosage.is_null())
    has_cases = is_call & pl.col("controls").is_not_null()
    return rows.with_columns(
        n=n,
        an=2 * n,
        ac=pl.when(is_call).then(called).otherwise(dosage),
        n_hom=pl.when(is_call).then(hom),
        case_ac=pl.when(has_cases).then(pl.col("case_het") + 2 * pl.col("case_hom")),
        case_an=pl.when(has_cases).then(2 * pl.col("cases")),
        case_hom=pl.when(has_cases).then("case_hom"),
    )


def _score_of_alt() -> pl.Expr:
    """Before 4.1 a binary trait's is that of the allele that is minor over all the run's traits."""
    score, may_be_major = pl.col("score"), pl.col("ac") > _NEARLY_MAJOR * pl.col("an")
    return pl.when(may_be_major & (score * pl.col("beta") < 0)).then(-score).otherwise(score)


def _is_floored() -> pl.Expr:
    """Pval stops at 2e-307, and releases before 3.2.9 have no LOG10P."""
    return (pl.col("p") < 1e-300) & (pl.col("mlog10p") < 308)


def _variance() -> pl.Expr:
    return pl.coalesce("skatv", pl.col("score") ** 2 / pl.col("chisq"))


def _find_scale(path: Path, sample: pl.DataFrame, _: Stated) -> Scale:
    if sample["controls"].is_not_null().any():
        return Scale("binary", partial(_binary_scores, precision(sample)))
    ratio = (pl.col("beta") * _variance() / pl.col("score")).abs()
    sd = sample.select(ratio.filter(ratio.is_finite() & (ratio > 0)).median()).item()
    if sd is None and sample["score"].is_not_null().any():
        raise InputError(path, "no row has both an Effect and a SCORE, to give the trait's units")
    return Scale("quantitative", partial(_quantitative_scores, sd), sd and sd**2)


def _quantitative_scores(sd: float | None, file: ResultFile, rows: pl.DataFrame) -> pl.DataFrame:
    """SCORE and SKATV are those of a trait with a residual SD of 1."""
    cause = "the row has controls, but the study's trait is quantitative"
    refuse(file.path, rows, pl.col("controls").is_not_null(), cause)
    u, v = _score_of_alt() / pl.lit(sd, pl.Float64), 1 / pl.col("se") ** 2
    has_score = u.is_not_null() & pl.col("skatv").is_not_null()
    return rows.with_columns(
        u=pl.when(has_score).then(u).otherwise(pl.col("beta") * v),
        v=pl.when(has_score).then(pl.col("skatv") / (sd or 1) ** 2).otherwise(v),
    )


def _binary_scores(usual: float | None, file: ResultFile, rows: pl.DataFrame) -> pl.DataFrame:
    cause = "the row has no controls, but the study's trait is binary"
    refuse(file.path, rows, pl.col("controls").is_null(), cause)
    u, v, beta, se, score = map(pl.col, ["u", "v", "beta", "se", "score"])
    rows = rows.with_columns(u=_score_of_alt(), v=_variance().fill_null(1 / se**2))
    # Where U^2 / V gives under a hundredth of the row's own p, V was printed uncorrected.
    limit = chi_square(rows.select(pl.when(u**2 > 6 * v).then(pl.col("mlog10p") + 2)).to_series())
    overstated = pl.when((u**2 / v > limit) & (v > 0) & ~_is_floored()).then("mlog10p")
    rows = rows.with_columns(
        v=pl.coalesce(u**2 / chi_square(rows.select(overstated).to_series()), v)
    )
    # No flag marks a corrected row, but only an uncorrected one has beta = U/V and se^2 = 1/V.
    slack = 1e-3 + 2 * _LAST_DECIMAL * (1 / v + 1 / se + 1 / u.abs() + 1 / beta.abs())
    differs = ((se**2 * v - 1).abs() > slack) | ((beta * v / u - 1).abs().fill_nan(0) > slack)
    rows = rows.with_columns(is_corrected=differs & pl.col("MODEL").str.contains("FIRTH|SPA"))
    is_corrected = pl.col("is_corrected")
    is_fitted = is_corrected & pl.col("MODEL").str.ends_with("FIRTH")
    from_score = {
        "u": u,
        "v": v,
        "fitted_beta": pl.when(is_fitted).then(beta),
        "fitted_se": pl.when(is_fitted).then(se),
        "correction": pl.when(is_corrected).then(pl.lit("variance")),
    }
    if not rows["score"].has_nulls():
        return rows.with_columns(**from_score)
    return rows.with_columns(
        pl.when(score.is_null()).then(otherwise).otherwise(from_score[name]).alias(name)
        for name, otherwise in wald_scores(usual).items()
    )


LAYOUT = Layout("regenie", ("NAME", "MODEL", "NUM_CASES"), _COLUMNS, _sizes, _parse, _find_scale)
