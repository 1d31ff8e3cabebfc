"""Writes a study as RAREMETALWORKER 4.15 does: score and covariance files, bgzipped and indexed."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.errors import UsageError
from rvwarehouse.formats.atomic import atomic_path
from rvwarehouse.formats.summary import StudyHeader

# Readers tell the layout by these lines, so they name the format and not this program.
_FORMAT_LINES = ["##ProgramName=RareMetalWorker", "##Version=4.15.1"]
_SCORE_COLUMNS = (
    "#CHROM\tPOS\tREF\tALT\tN_INFORMATIVE\tFOUNDER_AF\tALL_AF\tINFORMATIVE_ALT_AC\tCALL_RATE\t"
    "HWE_PVALUE\tN_REF\tN_HET\tN_ALT\tU_STAT\tSQRT_V_STAT\tALT_EFFSIZE\tPVALUE"
)
_COV_COLUMNS = "#CHROM\tCURRENT_POS\tMARKERS_IN_WINDOW\tCOV_MATRICES"
_SUMMARY_COLUMNS = "min\t25th\tmedian\t75th\tmax\tmean\tvariance"
_NULL_MEDIAN_CHI2 = 0.456  # as RAREMETALWORKER has it, for 0.4549


@dataclass(frozen=True)
class Phenotypes:
    """The analysed people's values. Only their quartiles, means and variances are written."""

    raw: NDArray[np.float64]
    analyzed: NDArray[np.float64]  # after any regression and transformation
    inverse_normal: bool = False
    covariates: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)  # regressed out


@dataclass(frozen=True)
class CovarianceRows:
    """Rows of V for consecutive polymorphic variants of one chromosome.

    Row i pairs the variant at `positions[i]` with those at `positions[i : i + lengths[i]]`,
    so `positions` runs on to the end of the last row's window.
    """

    chrom: str
    positions: NDArray[np.integer]
    lengths: NDArray[np.integer]
    values: NDArray[np.float64]  # the rows end to end, each starting with its variance


def is_polymorphic() -> pl.Expr:
    """The rows of a score frame that get a statistic and a row of covariances."""
    return (pl.col("ac") > 0) & (pl.col("ac") < pl.col("an"))


class StudyWriter:
    """Takes scores in genome order, and each variant's covariances any time after its score."""

    def __init__(
        self, n: int, write_scores: Callable[[str], None], write_cov: Callable[[str], None]
    ) -> None:
        self._n, self._write_scores, self._write_cov = n, write_scores, write_cov
        self._awaiting_cov: deque[tuple[str, int]] = deque()
        self._chi2 = [np.empty(0)]

    def add_scores(self, scores: pl.DataFrame) -> None:
        """Append a frame of `SCORE_SCHEMA`."""
        self._write_scores(_as_text(_score_table(scores, self._n)))
        scored = scores.filter(is_polymorphic())
        self._awaiting_cov.extend(scored.select("chrom", "pos").iter_rows())
        chi2 = scored.filter(pl.col("v") > 0).select(pl.col("u") ** 2 / pl.col("v"))
        self._chi2.append(chi2.to_series().to_numpy())

    def add_covariances(self, rows: CovarianceRows) -> None:
        """Append the rows of the next polymorphic variants."""
        if rows.lengths.sum() != len(rows.values):
            raise ValueError("the lengths of the covariance rows do not add up to their values")
        # The file has no alleles: order alone ties a row to its variant.
        for pos in rows.positions[: len(rows.lengths)].tolist():
            if not self._awaiting_cov or self._awaiting_cov.popleft() != (rows.chrom, pos):
                raise ValueError(f"the covariances of {rows.chrom}:{pos} are out of turn")
        self._write_cov(_as_text(_cov_table(rows, self._n)))

    def _finish(self) -> None:
        if self._awaiting_cov:
            chrom, pos = self._awaiting_cov[0]
            raise ValueError(f"{chrom}:{pos} has a score but no covariances")
        chi2 = np.sort(np.concatenate(self._chi2))
        inflation = chi2[len(chi2) // 2] / _NULL_MEDIAN_CHI2 if len(chi2) else None
        self._write_scores(f"#Genomic control for additive model is: {_numbers(inflation)}\n")


def study_paths(prefix: Path, trait: str) -> tuple[Path, Path]:
    """The score file and the covariance file of a study's trait."""
    stem = f"{prefix}.{trait}.singlevar"
    return Path(f"{stem}.score.txt.gz"), Path(f"{stem}.cov.txt.gz")


@contextmanager
def study_writer(
    prefix: Path, trait: str, header: StudyHeader, phenotypes: Phenotypes | None = None
) -> Iterator[StudyWriter]:
    """Write the files of `study_paths` and their indexes, which appear once all are complete.

    Without `phenotypes`, the figures that `header` does not give are written as NA.
    """
    if header.trait_type != "quantitative":
        raise UsageError(f"RAREMETALWORKER's format cannot say that '{trait}' is a binary trait.")
    if not trait or not trait.isprintable() or "/" in trait or "\\" in trait:
        raise UsageError(f"The trait name {trait!r} cannot be part of a file name.")
    score_path, cov_path = study_paths(prefix, trait)
    with (
        ExitStack() as publish,
        _indexed_file(score_path, publish) as write_scores,
        _indexed_file(cov_path, publish) as write_cov,
    ):
        write_scores("\n".join([*_score_header(trait, header, phenotypes), _SCORE_COLUMNS, ""]))
        write_cov("\n".join([*_FORMAT_LINES, _COV_COLUMNS, ""]))
        writer = StudyWriter(header.n, write_scores, write_cov)
        yield writer
        writer._finish()


@contextmanager
def _indexed_file(path: Path, publish: ExitStack) -> Iterator[Callable[[str], None]]:
    """Bgzip text and index it, under temporary names until `publish` closes."""
    import pysam

    data = publish.enter_context(atomic_path(path))
    index = publish.enter_context(atomic_path(Path(f"{path}.tbi")))
    data.touch()  # pysam crashes on a path that it cannot create, where Python raises
    with pysam.BGZFile(str(data), "wb", None) as stream:

        def write(text: str) -> None:
            stream.write(text.encode())

        yield write
    pysam.tabix_index(str(data), force=True, seq_col=0, start_col=1, end_col=1, index=str(index))


def _score_header(trait: str, header: StudyHeader, phenotypes: Phenotypes | None) -> list[str]:
    n, mean, s2 = header.n, header.residual_mean, header.residual_variance
    covariates = phenotypes.covariates if phenotypes else {}
    if phenotypes:
        raw, analyzed = _summary(phenotypes.raw), _summary(phenotypes.analyzed)
    else:
        raw = _numbers(*[None] * 7)
        analyzed = _numbers(*[None] * 5, mean, s2 and s2 * n / (n - 1))
    counts = ["Samples", "AnalyzedSamples", "Families", "AnalyzedFamilies", "Founders"]
    return [
        *_FORMAT_LINES,
        *(f"##{count}={n}" for count in counts),
        f"##MakeResiduals={bool(covariates)}",
        f"##AnalyzedFounders={n}",
        f"##Covariates={','.join(covariates)}",
        *([f"##CovariateSummaries\t{_SUMMARY_COLUMNS}"] if covariates else []),
        *(f"##{name}\t{_summary(values)}" for name, values in covariates.items()),
        f"##InverseNormal={'ON' if phenotypes and phenotypes.inverse_normal else 'OFF'}",
        f"##TraitSummaries\t{_SUMMARY_COLUMNS}",
        f"##{trait}\t{raw}",
        "## - NullModelEstimates",
        "## - Name\tBetaHat\tSE(BetaHat)",
        f"## - Intercept\t{_numbers(mean, s2 and (s2 / n) ** 0.5)}",
        f"##AnalyzedTrait\t{analyzed}",
        f"##Sigma_e2_Hat\t{_numbers(s2)}",
    ]


def _summary(values: NDArray[np.float64]) -> str:
    quartiles = np.sort(values)[len(values) // 4 * np.arange(1, 4)]  # RAREMETALWORKER's rule
    return _numbers(values.min(), *quartiles, values.max(), values.mean(), values.var(ddof=1))


def _score_table(scores: pl.DataFrame, n_people: int) -> pl.DataFrame:
    from scipy.special import erfc

    n, ac, an, u, v, n_hom = map(pl.col, ["n", "ac", "an", "u", "v", "n_hom"])
    # Dosages and haploid calls do not give genotype counts. Three zeros say so.
    counted = n_hom.is_not_null() & (ac == ac.round()) & (an == 2 * n)
    n_het = ac.cast(pl.Int64) - 2 * n_hom
    af = pl.when(an > 0).then(ac / an).otherwise(0.0)
    testable = is_polymorphic() & (v > 0)
    table = scores.select(
        "chrom",
        "pos",
        "ref",
        "alt",
        n_informative=pl.lit(n_people),
        founder_af=af,
        all_af=af,
        ac=ac.round(6).cast(pl.String).str.strip_suffix(".0"),  # a count keeps all its digits
        call_rate="call_rate",
        # RAREMETAL fails a variant whose HWE p-value is NA, so dosages are given 1.
        hwe_p=pl.coalesce("hwe_p", pl.when(~counted).then(1.0)),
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
    return table.with_columns(_six_digits(c.to_numpy()).alias(c.name) for c in decimals)


def _cov_table(rows: CovarianceRows, n_people: int) -> pl.DataFrame:
    own = np.arange(len(rows.lengths))
    row = np.repeat(own, rows.lengths)
    offset = np.arange(len(row)) - (np.cumsum(rows.lengths) - rows.lengths)[row]
    positions = pl.Series(rows.positions).cast(pl.String)
    entries = pl.DataFrame(
        {
            "row": pl.Series(row).set_sorted(),
            "markers": positions.gather(row + offset),
            "values": _six_digits(rows.values / n_people),
        }
    )
    lists = entries.group_by("row", maintain_order=True).agg("markers", "values")
    return lists.select(
        pl.lit(rows.chrom).alias("chrom"),
        positions.gather(own).alias("pos"),
        pl.col("markers", "values").list.join(",") + ",",
    )


def _six_digits(values: NDArray[np.float64]) -> pl.Series:
    """As C's %g, with NA for NaN. Rare variants share most values, so each is formatted once."""
    distinct, where = np.unique(values, return_inverse=True)
    texts = ("%g " * len(distinct) % tuple(distinct.tolist())).replace("nan", "NA").split()
    return pl.Series(texts, dtype=pl.String).gather(where)


def _numbers(*values: float | None) -> str:
    return "\t".join("NA" if value is None else f"{value:g}" for value in values)


def _as_text(table: pl.DataFrame) -> str:
    return table.write_csv(separator="\t", include_header=False, quote_style="never")
