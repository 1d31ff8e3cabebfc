"""A frame of scores as the columns of RAREMETALWORKER's score file."""

import numpy as np
import polars as pl

from rvwarehouse.arrays import Floats
from rvwarehouse.formats.summary import StudyHeader, is_polymorphic, with_all_columns

_COLUMNS = (
    "#CHROM\tPOS\tREF\tALT\tN_INFORMATIVE\tFOUNDER_AF\tALL_AF\tINFORMATIVE_ALT_AC\tCALL_RATE\t"
    "HWE_PVALUE\tN_REF\tN_HET\tN_ALT\tU_STAT\tSQRT_V_STAT\tALT_EFFSIZE\tPVALUE"
)


def column_line(header: StudyHeader) -> str:
    """The cases' counts come last, because RAREMETAL reads columns by their place."""
    return _COLUMNS + ("\tCASE_AC\tCASE_AN\tCASE_HOM" if header.trait_type == "binary" else "")


def score_table(scores: pl.DataFrame, header: StudyHeader) -> pl.DataFrame:
    from scipy.special import erfc

    n, ac, an, u, v, n_hom = map(pl.col, ["n", "ac", "an", "u", "v", "n_hom"])
    # Dosages do not give genotype counts. Three zeros say so.
    counted = n_hom.is_not_null() & (ac == ac.round()) & an.is_between(n, 2 * n)
    n_het = pl.col("n_het") if "n_het" in scores.columns else _heterozygotes()
    af = pl.when(an > 0).then(ac / an).otherwise(0.0)
    testable = is_polymorphic() & (v > 0)
    table = scores.select(
        "chrom",
        "pos",
        "ref",
        "alt",
        n_informative=pl.lit(header.n),
        founder_af=af,
        all_af=af,
        ac=_all_digits(ac),
        call_rate="call_rate",
        # RAREMETAL fails a variant whose HWE p-value is NA, so one with no test is given 1.
        hwe_p=pl.coalesce("hwe_p", pl.when(~counted | (an == n)).then(1.0)),
        n_ref=pl.when(counted).then(n - n_het - n_hom).otherwise(0),
        n_het=pl.when(counted).then(n_het).otherwise(0),
        n_alt=pl.when(counted).then(n_hom).otherwise(0),
        u=pl.when(is_polymorphic()).then(u),
        sqrt_v=pl.when(is_polymorphic()).then(v.sqrt()),
        effect=pl.when(testable).then(u / v),
    )
    z = (table["effect"] * table["sqrt_v"]).to_numpy()
    table = table.with_columns(p=pl.Series(erfc(np.abs(z) / np.sqrt(2))))
    decimals = table.select(pl.col(pl.Float64))
    table = table.with_columns(six_digits(c.to_numpy()).alias(c.name) for c in decimals)
    # With haploid calls only the frequency tells the number of alleles, and six digits may not.
    exact_af = scores.select(pl.when(an != 2 * n).then(af.round_sig_figs(10)).cast(pl.String))
    table = table.with_columns(all_af=pl.coalesce(exact_af.to_series(), "all_af"))
    if header.trait_type == "binary":
        of_cases = pl.col("case_ac", "case_an", "case_hom").cast(pl.Float64)
        return table.hstack(with_all_columns(scores).select(_all_digits(of_cases)))
    return table


def _heterozygotes() -> pl.Expr:
    """From the other counts: exact, unless ALT's homozygotes may be of one copy or of two.

    They are then split as Hardy-Weinberg expects, which leaves the other counts as they are.
    """
    n, ac, an, n_hom = map(pl.col, ["n", "ac", "an", "n_hom"])
    haploid, diploid = 2 * n - an, an - n
    share = (haploid / (haploid + diploid * ac / an)).fill_nan(0)
    n_het = ac - 2 * n_hom + (n_hom * share).round()
    return n_het.clip(0, n - n_hom).cast(pl.Int64)


def _all_digits(count: pl.Expr) -> pl.Expr:
    return count.round(6).cast(pl.String).str.strip_suffix(".0").fill_null("NA")


def six_digits(values: Floats) -> pl.Series:
    """As C's %g, with NA for NaN. Rare variants share most values, so each is formatted once."""
    distinct, where = np.unique(values, return_inverse=True)
    texts = ("%g " * len(distinct) % tuple(distinct.tolist())).replace("nan", "NA").split()
    return pl.Series(texts, dtype=pl.String).gather(where)
