"""Writes a study as RAREMETALWORKER 4.15 does: score and covariance files, bgzipped and indexed."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.arrays import Floats
from rvwarehouse.formats.bgzipped import indexed_file
from rvwarehouse.formats.raremetal.score_text import column_line, score_table, six_digits
from rvwarehouse.formats.summary import StudyHeader, check_trait_name, is_polymorphic

# Readers tell the layout by these lines, so they name the format and not this program.
_FORMAT_LINES = ["##ProgramName=RareMetalWorker", "##Version=4.15.1"]
_COV_COLUMNS = "#CHROM\tCURRENT_POS\tMARKERS_IN_WINDOW\tCOV_MATRICES"
_SUMMARY_COLUMNS = "min\t25th\tmedian\t75th\tmax\tmean\tvariance"
_NULL_MEDIAN_CHI2 = 0.456  # as RAREMETALWORKER has it, for 0.4549


@dataclass(frozen=True)
class Phenotypes:
    """The analysed people's values. Only their quartiles, means and variances are written."""

    raw: Floats
    analyzed: Floats  # after any regression and transformation
    inverse_normal: bool = False
    covariates: Mapping[str, Floats | None] = field(default_factory=dict)
    residuals_first: bool = True  # or else the covariates were projected out of the genotypes too


@dataclass(frozen=True)
class CovarianceRows:
    """Rows of V for consecutive polymorphic variants of one chromosome.

    Row i pairs the variant at `positions[i]` with those at `positions[i : i + lengths[i]]`,
    so `positions` runs on to the end of the last row's window.
    """

    chrom: str
    positions: NDArray[np.integer]
    lengths: NDArray[np.integer]
    values: Floats  # the rows end to end, each starting with its variance


class StudyWriter:
    """Takes scores in genome order, and each variant's covariances any time after its score."""

    def __init__(
        self,
        header: StudyHeader,
        write_scores: Callable[[str], None],
        write_cov: Callable[[str], None],
    ) -> None:
        self._header, self._write_scores, self._write_cov = header, write_scores, write_cov
        self._awaiting_cov: deque[tuple[str, int]] = deque()
        self._chi2 = [np.empty(0)]

    def add_scores(self, scores: pl.DataFrame) -> None:
        """Append a frame of `SCORE_SCHEMA`, with a further column `n_het` if that is known."""
        self._write_scores(_as_text(score_table(scores, self._header)))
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
        self._write_cov(_as_text(_cov_table(rows, self._header.n)))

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
    check_trait_name(trait)
    score_path, cov_path = study_paths(prefix, trait)
    with (
        ExitStack() as publish,
        indexed_file(score_path, publish) as write_scores,
        indexed_file(cov_path, publish) as write_cov,
    ):
        write_scores(
            "\n".join([*_score_header(trait, header, phenotypes), column_line(header), ""])
        )
        write_cov("\n".join([*_FORMAT_LINES, _COV_COLUMNS, ""]))
        writer = StudyWriter(header, write_scores, write_cov)
        yield writer
        writer._finish()


def _score_header(trait: str, header: StudyHeader, phenotypes: Phenotypes | None) -> list[str]:
    n, mean, s2 = header.n, header.residual_mean, header.residual_variance
    covariates = phenotypes.covariates if phenotypes else {}
    if phenotypes:
        raw, analyzed = _summary(phenotypes.raw), _summary(phenotypes.analyzed)
    else:
        raw = _numbers(*[None] * 7)
        analyzed = _numbers(*[None] * 5, mean, s2 and s2 * n / (n - 1))
    summarized = {name: values for name, values in covariates.items() if values is not None}
    cases = header.n_cases if header.trait_type == "binary" else None
    counts = ["Samples", "AnalyzedSamples", "Families", "AnalyzedFamilies", "Founders"]
    return [
        *_FORMAT_LINES,
        *(f"##{count}={n}" for count in counts),
        f"##MakeResiduals={bool(phenotypes and covariates and phenotypes.residuals_first)}",
        f"##AnalyzedFounders={n}",
        *([] if cases is None else [f"##AnalyzedCases={cases}", f"##AnalyzedControls={n - cases}"]),
        f"##Covariates={','.join(covariates)}",
        *([f"##CovariateSummaries\t{_SUMMARY_COLUMNS}"] if summarized else []),
        *(f"##{name}\t{_summary(values)}" for name, values in summarized.items()),
        f"##InverseNormal={'ON' if phenotypes and phenotypes.inverse_normal else 'OFF'}",
        f"##TraitSummaries\t{_SUMMARY_COLUMNS}",
        f"##{trait}\t{raw}",
        "## - NullModelEstimates",
        "## - Name\tBetaHat\tSE(BetaHat)",
        f"## - Intercept\t{_numbers(mean, s2 and (s2 / n) ** 0.5)}",
        f"##AnalyzedTrait\t{analyzed}",
        f"##Sigma_e2_Hat\t{_numbers(s2)}",
    ]


def _summary(values: Floats) -> str:
    quartiles = np.sort(values)[len(values) // 4 * np.arange(1, 4)]  # RAREMETALWORKER's rule
    return _numbers(values.min(), *quartiles, values.max(), values.mean(), values.var(ddof=1))


def _cov_table(rows: CovarianceRows, n_people: int) -> pl.DataFrame:
    own = np.arange(len(rows.lengths))
    row = np.repeat(own, rows.lengths)
    offset = np.arange(len(row)) - (np.cumsum(rows.lengths) - rows.lengths)[row]
    positions = pl.Series(rows.positions).cast(pl.String)
    entries = pl.DataFrame(
        {
            "row": pl.Series(row).set_sorted(),
            "markers": positions.gather(row + offset),
            "values": six_digits(rows.values / n_people),
        }
    )
    lists = entries.group_by("row", maintain_order=True).agg("markers", "values")
    return lists.select(
        pl.lit(rows.chrom).alias("chrom"),
        positions.gather(own).alias("pos"),
        pl.col("markers", "values").list.join(",") + ",",
    )


def _numbers(*values: float | None) -> str:
    return "\t".join("NA" if value is None else f"{value:g}" for value in values)


def _as_text(table: pl.DataFrame) -> str:
    return table.write_csv(separator="\t", include_header=False, quote_style="never")
