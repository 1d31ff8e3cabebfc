"""A bundle's rows without their pairs, checked, one chromosome at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.arrays import Flags
from rvwarehouse.errors import InputError
from rvwarehouse.formats.bundle.file import BundleFile
from rvwarehouse.formats.bundle.layout import COVARIANCES, REQUIRED_SCORES, SCORES
from rvwarehouse.formats.score_checks import (
    ALLELES,
    COUNT,
    FRACTION,
    SIGNED,
    STANDARD_ERROR,
    UNSIGNED,
    Range,
    check_allele_counts,
    check_statistics,
)
from rvwarehouse.formats.summary import SEX_CHROMOSOMES, with_all_columns
from rvwarehouse.formats.variants import MAX_POSITION, canonicalize, variant_name

_RANGES = {
    "pos": Range(0, MAX_POSITION),
    "u": SIGNED,
    "v": UNSIGNED,
    "fitted_beta": SIGNED,
    "fitted_se": STANDARD_ERROR,
    **dict.fromkeys(["n", "n_hom", "case_hom"], COUNT),
    **dict.fromkeys(["ac", "an", "case_ac", "case_an"], ALLELES),
    **dict.fromkeys(["call_rate", "hwe_p"], FRACTION),
}


@dataclass(frozen=True)
class Rows:
    """Consecutive rows of a bundle, which can be blamed by number and name."""

    path: Path
    start: int  # in the file, from 0
    frame: pl.DataFrame

    def refuse(self, is_bad: pl.Expr, cause: str) -> None:
        """`cause` may name the row's columns in braces."""
        if len(bad := self.frame.select(is_bad).to_series().arg_true()):
            raise self.error(bad[0], cause.format(**self.frame.row(bad[0], named=True)))

    def refuse_at(self, rows: NDArray[np.integer], is_bad: Flags, cause: str) -> None:
        if is_bad.any():
            raise self.error(int(rows[is_bad.argmax()]), cause)

    def error(self, row: int, cause: str) -> InputError:
        variant = self.frame.slice(row, 1).select(variant_name()).item()
        name = f" ({variant:.60})" if variant and variant.isprintable() else ""
        return InputError(self.path, f"row {self.start + row + 1}{name}: {cause}")


def chromosomes(file: BundleFile, with_covariances: bool) -> Iterator[Rows]:
    """Frames of `FULL_SCORE_SCHEMA`, with `reach` and `loadings` if asked for."""
    start, seen = 0, set()
    for chrom, parts in groupby(_runs(file, with_covariances), key=lambda run: run["chrom"][0]):
        rows = Rows(file.path, start, pl.concat(parts, rechunk=True))
        if chrom in seen:
            raise rows.error(0, f"the rows are not sorted: chromosome {chrom} comes twice")
        rows.refuse(pl.col("pos").diff() < 0, "the rows are not sorted by position")
        yield rows
        seen.add(chrom)
        start += rows.frame.height


def _runs(file: BundleFile, with_covariances: bool) -> Iterator[pl.DataFrame]:
    extra = {name: COVARIANCES[name] for name in ("reach", "loadings") if with_covariances}
    start = 0
    for batch in file.batches(SCORES | extra):
        frame = pl.DataFrame(batch)
        frame = canonicalize(with_all_columns(frame).with_columns(frame[name] for name in extra))
        _check(Rows(file.path, start, frame), file.header.study.n)
        yield from frame.with_columns(run=pl.col("chrom").rle_id()).partition_by(
            "run", include_key=False
        )
        start += frame.height


def _check(rows: Rows, n_people: int) -> None:
    for name in REQUIRED_SCORES:
        rows.refuse(pl.col(name).is_null(), f"{name} is missing")
    rows.refuse(pl.col("chrom") == "", "chrom is empty")
    for name in ("chrom", "ref", "alt", "rsid"):
        rows.refuse(pl.col(name).str.contains(r"\p{Cc}"), f"{name} holds a control character")
    n, an, v = map(pl.col, ["n", "an", "v"])
    rows.refuse(v < 0, "the variance v is negative, {v:g}")
    for name, allowed in _RANGES.items():
        is_possible = allowed.holds(pl.col(name).cast(pl.Float64))
        rows.refuse(~is_possible, f"{name} is {{{name}}}, which is impossible")
    check_statistics(rows.refuse)
    rows.refuse((v > 0) & (n == 0), "the row has a score but no called genotype")
    check_allele_counts(rows.refuse)
    cause = "case_hom is {case_hom}, but n_hom is {n_hom}"
    rows.refuse(pl.col("case_hom") > pl.col("n_hom"), cause)
    is_half_given = pl.col("fitted_beta").is_null() != pl.col("fitted_se").is_null()
    rows.refuse(is_half_given, "only one of fitted_beta and fitted_se is given")
    cause = "correction is {correction!r:.60}, and neither 'variance' nor 'z'"
    rows.refuse(~pl.col("correction").is_in(["variance", "z"]), cause)
    is_autosomal = ~pl.col("chrom").is_in(SEX_CHROMOSOMES)  # the others may have their own N
    cause = f"n is {{n}} and an is {{an:g}}, but the study has {n_people} people"
    rows.refuse(is_autosomal & ((n > n_people) | (an > 2.0 * n_people)), cause)
