"""Scores from an effect and its standard error, for regenie's rows that print no score."""

import polars as pl

from rvwarehouse.formats.summary import SEX_CHROMOSOMES

_AGREEMENT = 1e-3  # far above the rounding of beta, se and chisq


def is_firth() -> pl.Expr:
    """A score test has chisq = (beta / se)^2. Firth's is a likelihood ratio."""
    wald, chisq = (pl.col("beta") / pl.col("se")) ** 2, pl.col("chisq")
    return ((wald - chisq).abs() > _AGREEMENT * (chisq + 1)).fill_null(False)


def _sum_of_squares() -> pl.Expr:
    """Of the centred genotypes, in equilibrium. A male's X is coded 0 or 2, which adds half."""
    ac, quality = pl.col("ac"), pl.col("info").fill_null(1).clip(0.01, 1)
    coding = pl.when(pl.col("chrom") == "X").then(1.5).otherwise(1)
    return ac * (1 - ac / pl.col("an")) * quality * coding


def precision(rows: pl.DataFrame) -> float | None:
    """The usual V per unit of genotype variation: 1 / sigma^2, or about mu (1 - mu)."""
    plain = rows.filter(~is_firth(), pl.col("se") > 0, _sum_of_squares() > 0)
    autosomal = plain.filter(~pl.col("chrom").is_in(SEX_CHROMOSOMES))
    ratio = 1 / (pl.col("se") ** 2 * _sum_of_squares())
    median: float | None = (autosomal if autosomal.height else plain).select(ratio.median()).item()
    return median


def wald_scores(usual_precision: float | None) -> dict[str, pl.Expr]:
    """A Firth row keeps its z. Its 1 / se^2 grows with the effect, so is no null variance."""
    beta, se, firth = pl.col("beta"), pl.col("se"), is_firth()
    estimate = pl.lit(usual_precision, pl.Float64) * _sum_of_squares()
    v = pl.when(firth).then(pl.coalesce(estimate, 1 / se**2)).otherwise(1 / se**2)
    return {
        "u": pl.when(firth).then(beta.sign() * (pl.col("chisq") * v).sqrt()).otherwise(beta * v),
        "v": v,
        "fitted_beta": pl.when(firth).then(beta),
        "fitted_se": pl.when(firth).then(se),
        "correction": pl.when(firth).then(pl.lit("z")),
    }
