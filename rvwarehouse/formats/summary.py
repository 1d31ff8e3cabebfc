"""A study's summary statistics, in the one form that every reader gives and the store takes.

Scores are on the scale where beta = U/V and Var(U) = V. Covariances are held as correlations:

    V_ij = sqrt(v_i v_j) * (rest_ij * CORRELATION_UNIT - loading_i . loading_j)

The low-rank term is all the covariance that two variants with no carrier in common have, so
`rest` is 0 for most pairs of rare variants, and those pairs are left out.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.errors import UsageError

CORRELATION_UNIT = 1e-6
MAX_CORRELATION = 1.05  # rounding in a text file, and above all a repair's, can pass 1
SEX_CHROMOSOMES = ("X", "Y")  # which may have an N of their own

TraitType = Literal["quantitative", "binary"]

SCORE_SCHEMA = pl.Schema(
    {
        "chrom": pl.String,  # canonical, with REF and ALT in the study's own order
        "pos": pl.Int64,
        "ref": pl.String,
        "alt": pl.String,
        "rsid": pl.String,
        "n": pl.Int32,  # people with a call
        "ac": pl.Float64,  # ALT alleles
        "an": pl.Float64,  # called alleles
        "u": pl.Float64,  # 0, and not null, where the variant is monomorphic
        "v": pl.Float64,
        "call_rate": pl.Float64,  # from here on, null means unknown
        "hwe_p": pl.Float64,
        "n_hom": pl.Int32,  # ALT homozygotes
        "case_ac": pl.Float64,
        "case_an": pl.Float64,
    }
)

# Columns that only some programs give. A frame of scores may have any of them.
FURTHER_SCORE_SCHEMA = pl.Schema(
    {
        "case_hom": pl.Int32,  # ALT homozygotes among the cases
        "fitted_beta": pl.Float64,  # the study's own estimate, such as Firth's log odds ratio
        "fitted_se": pl.Float64,
        # Not null if u / sqrt(v) is a corrected z: "variance" where u is the true score and v was
        # inflated to fit, "z" where only their ratio is right.
        "correction": pl.String,
    }
)
FULL_SCORE_SCHEMA = pl.Schema({**SCORE_SCHEMA, **FURTHER_SCORE_SCHEMA})


@dataclass(frozen=True)
class Stated:
    """What the user says of a study, for files that do not."""

    trait_type: TraitType | None = None
    n_cases: int | None = None


@dataclass(frozen=True)
class StudyHeader:
    """What a study says of itself."""

    program: str
    program_version: str | None
    n: int
    trait_type: TraitType = "quantitative"
    n_cases: int | None = None
    residual_mean: float | None = None
    residual_variance: float | None = None
    build: str | None = None  # of the positions, such as GRCh38


@dataclass(frozen=True)
class CovarianceChunk:
    """The correlations of some variants with those that follow them.

    Variants are named by their row in the segment's scores. Each is in `rows` of at most one
    chunk, with all its pairs, sorted by `first` and then `second`.
    """

    rows: NDArray[np.integer]
    reach: NDArray[np.integer]  # per row: the last row whose covariance with it is known
    loadings: NDArray[np.float32]  # per row: its share of the low-rank term, (rows, rank)
    first: NDArray[np.integer]  # per pair: first < second
    second: NDArray[np.integer]
    rest: NDArray[np.int32]  # per pair: never 0


@dataclass(frozen=True)
class Segment:
    """A stretch of one chromosome, with each variant once. No known pair spans two segments."""

    source: Path
    scores: pl.DataFrame
    covariances: Iterator[CovarianceChunk]  # read to its end before asking for the next segment


@dataclass
class ReadLog:
    """What a reader did not take as written. Complete once the last segment has been read."""

    set_aside: Counter[str] = field(default_factory=Counter)  # "rows with REF = ALT": 3
    warnings: list[str] = field(default_factory=list)
    pairs_read: int = 0  # off-diagonal pairs of loaded variants, zeros included


@dataclass(frozen=True)
class StudySummary:
    """An open study: its header now, its segments as they are read."""

    header: StudyHeader
    score_files: tuple[Path, ...]
    cov_files: tuple[Path, ...]  # empty for scores alone
    segments: Iterator[Segment]
    log: ReadLog


def is_polymorphic() -> pl.Expr:
    return (pl.col("ac") > 0) & (pl.col("ac") < pl.col("an"))


def with_all_columns(scores: pl.DataFrame) -> pl.DataFrame:
    """A frame of `FULL_SCORE_SCHEMA`, null in the columns that `scores` lacks."""
    return scores.select(
        (pl.col(name) if name in scores.columns else pl.lit(None)).cast(kind).alias(name)
        for name, kind in FULL_SCORE_SCHEMA.items()
    )


def without_unused_columns(scores: pl.DataFrame) -> pl.DataFrame:
    """A frame of `SCORE_SCHEMA`, and of the further columns that hold anything."""
    full = with_all_columns(scores)
    return full.drop(name for name in FURTHER_SCORE_SCHEMA if not full[name].count())


def check_trait_name(trait: str) -> None:
    if not trait or not trait.isprintable() or "/" in trait or "\\" in trait:
        raise UsageError(f"The trait name {trait!r} cannot be part of a file name.")
