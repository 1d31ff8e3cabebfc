"""People, ALT alleles and called alleles, from the columns as each program fills them."""

from functools import partial

import polars as pl

from rvwarehouse.formats.raremetal.header import RAREMETALWORKER, FileHeader
from rvwarehouse.formats.score_checks import PRINT_ERROR, check_allele_counts, refuse
from rvwarehouse.formats.summary import SEX_CHROMOSOMES

_NON_PAR = (2_699_520, 154_931_044)  # RAREMETALWORKER's bounds, from build 37


def genotyped(prefix: str = "") -> pl.Expr:
    return pl.col(f"{prefix}n_ref") + pl.col(f"{prefix}n_het") + pl.col(f"{prefix}n_hom")


def with_counts(header: FileHeader, rows: pl.DataFrame, n_cases: int | None) -> pl.DataFrame:
    """Add `n, an, case_ac, case_an, case_hom` to one chromosome's rows, and settle `ac`."""
    path = header.path
    cause = "the genotype counts add up to more than N_INFORMATIVE, {people:.0f}"
    refuse(path, rows, genotyped() > pl.col("people"), cause)
    if header.program == RAREMETALWORKER:
        rows = _without_dosage_placeholders(rows)
    else:  # rvtests bins dosages into genotype counts
        rows = rows.with_columns(is_dosage=False)
    rows = _with_case_counts(rows, n_cases).with_columns(_diploid_counts("", pl.col("people")))
    if header.program == RAREMETALWORKER and rows["chrom"][0] in (*SEX_CHROMOSOMES, "MT"):
        rows = _with_haploid_calls(rows)
    elif rows["chrom"][0] == "X":
        rows = _females_only(rows)
    check_allele_counts(partial(refuse, path, rows))
    if "case_n_hom" in rows.columns:
        cause = "the cases have {case_n_hom:g} ALT homozygotes, but everyone has {n_hom:g}"
        refuse(path, rows, pl.col("case_n_hom") > pl.col("n_hom"), cause)
        rows = rows.with_columns(case_hom=pl.when(pl.col("n_hom").is_not_null()).then("case_n_hom"))
    return rows.with_columns(pl.col("ac").fill_null(0).clip(upper_bound=pl.col("an")))


def _diploid_counts(prefix: str, people: pl.Expr) -> list[pl.Expr]:
    ac, af, call_rate = (pl.col(prefix + name) for name in ("ac", "af", "call_rate"))
    from_genotypes = pl.col(f"{prefix}n_het") + 2 * pl.col(f"{prefix}n_hom")
    has_genotypes = genotyped(prefix) > 0
    shows_no_call = (genotyped(prefix) == 0) & pl.col("u").is_null() & (ac.fill_null(0) == 0)
    called = (
        pl.when(has_genotypes)
        .then(genotyped(prefix))
        .when(call_rate.is_not_null())
        .then((people * call_rate).round())
        .when((shows_no_call & ~pl.col("is_dosage")) | (ac.is_null() & af.is_null()))
        .then(0)
        .otherwise(people)
    )
    has_frequency_alone = ~has_genotypes.fill_null(False) & ac.is_null() & (called > 0)
    alleles = 2 * pl.when(has_frequency_alone).then(people).otherwise(called)
    alt_alleles = pl.coalesce(ac, pl.when(has_genotypes).then(from_genotypes), alleles * af)
    return [
        called.alias(f"{prefix}n"),
        alleles.alias(f"{prefix}an"),
        alt_alleles.alias(f"{prefix}ac"),
    ]


def _with_case_counts(rows: pl.DataFrame, n_cases: int | None) -> pl.DataFrame:
    if "case_an" in rows.columns:
        return rows
    if "case_ac" in rows.columns:
        return rows.with_columns(_diploid_counts("case_", pl.lit(n_cases, pl.Float64)))
    return rows.with_columns(case_ac=pl.lit(None, pl.Float64), case_an=pl.lit(None, pl.Float64))


def _without_dosage_placeholders(rows: pl.DataFrame) -> pl.DataFrame:
    """With `--dosage` counts are 0 and HWE is 1, and a monomorphic row has a stale call rate."""
    is_scored, is_dosage = pl.col("u").is_not_null(), pl.col("is_dosage")
    has_calls = is_scored | (pl.col("call_rate") > 0)
    return rows.with_columns(
        is_dosage=((genotyped() == 0) & has_calls).fill_null(False)
    ).with_columns(
        pl.when(~is_dosage | (pl.col("hwe_p") != 1)).then("hwe_p"),
        pl.when(~is_dosage).then("n_hom"),
        pl.when(~is_dosage | is_scored).then("call_rate"),
    )


def _with_haploid_calls(rows: pl.DataFrame) -> pl.DataFrame:
    """RAREMETALWORKER counts one allele for a male, and only the frequency shows how many.

    A row with no ALT allele has no such clue, and takes the alleles per person of those that do.
    """
    ac, af, an, n = pl.col("ac"), pl.col("af"), pl.col("an"), pl.col("n")
    is_non_par = (pl.col("chrom") != "X") | pl.col("pos").is_between(*_NON_PAR)
    alleles = pl.when(ac / af < an * (1 - PRINT_ERROR)).then((ac / af).round()).otherwise(an)
    shown = pl.when((af > 0) & (ac > 0)).then(alleles.clip(genotyped().fill_null(0)))
    per_person = (shown / n).filter(is_non_par).median().clip(1)
    inferred = pl.when(is_non_par).then((n * per_person).round())
    rows = rows.with_columns(an=pl.coalesce(shown, inferred, an))
    # For dosages n comes from the call rate, which on Y is that of the males.
    return rows.with_columns(n.clip(upper_bound=an))


def _females_only(rows: pl.DataFrame) -> pl.DataFrame:
    """rvtests counts females alone outside the pseudo-autosomal regions, but scores everyone."""
    has_no_females = (genotyped() == 0) & pl.col("u").is_not_null() & (pl.col("ac") == 0)
    call_rate = pl.when(~has_no_females.fill_null(False)).then("call_rate")
    return rows.with_columns(
        call_rate,
        n=pl.when(has_no_females | (pl.col("n") > 0))
        .then((pl.col("people") * call_rate.fill_null(1)).round())
        .otherwise(0),
        an=pl.when(has_no_females).then(0).otherwise("an"),
    )


def genotype_sum_of_squares() -> pl.Expr:
    """Of the centred genotypes; null where the counts do not give it, as for dosages."""
    ac, het, hom = pl.col("ac"), pl.col("n_het"), pl.col("n_hom")
    squares = het + 4 * hom - ac**2 / genotyped()
    is_exact = (ac == het + 2 * hom) & (squares > 0) & (genotyped() > 0)
    is_exact &= ~pl.col("chrom").is_in(SEX_CHROMOSOMES)
    # A few sums of dosages equal the binned count by chance.
    is_usual = is_exact.filter(ac > 0).mean() > 0.05
    return pl.when(is_exact & is_usual).then(squares)
