"""A whole `export study`: each of a stored study's traits as a bundle, or as text."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from rvwarehouse import progress
from rvwarehouse.errors import RvwError, UsageError
from rvwarehouse.formats.bundle import bundle_path, bundle_writer
from rvwarehouse.formats.dense import dense_rows
from rvwarehouse.formats.raremetal.writer import (
    CovarianceRows,
    StudyWriter,
    study_paths,
    study_writer,
)
from rvwarehouse.formats.studies import open_study
from rvwarehouse.formats.summary import CovarianceChunk, is_polymorphic, with_all_columns
from rvwarehouse.formats.variants import ALLELE_COLUMNS, variant_name
from rvwarehouse.store import studies
from rvwarehouse.store.session import Session
from rvwarehouse.store.study_export import StoredChromosome, StoredStudy
from rvwarehouse.wording import counted

_NO_ROWS = np.empty(0, dtype=np.int32)
_NO_PAIRS = CovarianceChunk(
    _NO_ROWS, _NO_ROWS, np.empty((0, 0), np.float32), _NO_ROWS, _NO_ROWS, _NO_ROWS
)
# What text may fail to carry, and the columns that show it.
_FRAGILE = {
    "the allele counts or n": ("n", "ac", "an"),
    "the cases' allele counts": ("case_ac", "case_an", "case_hom"),
    "the fitted effect": ("fitted_beta", "fitted_se"),
    "the call rate or HWE p-value": ("call_rate", "hwe_p"),
}
_CORRECTION = "the mark that prevents a second saddlepoint correction"


@dataclass(frozen=True)
class ExportReport:
    """The files of one study and trait."""

    study: str
    trait: str
    n_variants: int
    files: list[Path]
    warnings: list[str] = field(default_factory=list)


def export_study(
    session: Session, name: str, traits: Sequence[str], prefix: Path, *, bundle: bool
) -> list[ExportReport]:
    chosen = [StoredStudy(session, s) for [s] in studies.by_trait(session, traits, [name]).values()]
    for stored in chosen:
        bundle_path(prefix, stored.study.trait)  # refuses a name before any file is written
    if not prefix.parent.is_dir():
        raise RvwError(f"Cannot write {prefix}: there is no folder {prefix.parent}")
    write = _write_bundle if bundle else _write_text
    reports = []
    with progress.bar("Writing", total=sum(each.n_variants for each in chosen)) as advance:
        for stored in chosen:
            study, files = stored.study, write(stored, prefix, advance)
            warnings = stored.warnings + ([] if bundle else _losses(stored, files[0]))
            if study.absent != "unknown":
                warnings.append(f"Load {files[0]} with --absent {study.absent}, as it was here.")
            reports.append(
                ExportReport(study.name, study.trait, stored.n_variants, files, warnings)
            )
    return reports


def _write_bundle(stored: StoredStudy, prefix: Path, advance: Callable[[int], None]) -> list[Path]:
    path = bundle_path(prefix, stored.study.trait)
    with bundle_writer(path, stored.header, stored.study.trait) as writer:
        for chromosome in stored.chromosomes():
            for stretch in chromosome.stretches():
                writer.add(stretch.scores, stretch.covariances)
                advance(stretch.scores.height)
    return [path]


def _write_text(stored: StoredStudy, prefix: Path, advance: Callable[[int], None]) -> list[Path]:
    study = stored.study
    has_covariances = study.cov_id is not None
    opened = (
        study_writer(prefix, study.trait, stored.header)
        if has_covariances
        else _scores_writer(prefix, stored)
    )
    with opened as writer:
        for chromosome in stored.chromosomes():
            _check_text_can_hold(chromosome, has_covariances)
            _add_chromosome(writer, chromosome, advance)
    return list(study_paths(prefix, study.trait)[: 2 if has_covariances else 1])


@contextmanager
def _scores_writer(prefix: Path, stored: StoredStudy) -> Iterator[StudyWriter]:
    """Writes both files aside, and keeps the scores: variances alone would pass for covariances."""
    trait = stored.study.trait
    scores, cov = study_paths(prefix, trait)
    if cov.exists():
        raise UsageError(f"The study has scores alone, and {cov} would pass for its covariances.")
    try:
        with TemporaryDirectory(dir=prefix.parent, prefix=".", suffix=".partial") as folder:
            with study_writer(Path(folder, prefix.name), trait, stored.header) as writer:
                yield writer
            for name in (f"{scores.name}.tbi", scores.name):
                Path(folder, name).replace(scores.with_name(name))
    except OSError as error:
        raise RvwError(f"Cannot write {scores}: {error.strerror or error}") from error


def _check_text_can_hold(chromosome: StoredChromosome, has_covariances: bool) -> None:
    scored = chromosome.scores.with_row_index("row").filter(pl.col("v") > 0)
    faults = {"a score, but its allele counts show no variation": ~is_polymorphic()}
    if has_covariances:
        covered = pl.Series(chromosome.covered, dtype=pl.UInt32).implode()
        faults["no covariances, though others do"] = ~pl.col("row").is_in(covered)
    for cause, is_bad in faults.items():
        if len(bad := scored.filter(is_bad).select(variant_name()).to_series()):
            raise UsageError(f"Text cannot hold {bad[0]}, which has {cause}. Give --bundle.")


def _add_chromosome(
    writer: StudyWriter, chromosome: StoredChromosome, advance: Callable[[int], None]
) -> None:
    scores = chromosome.scores
    members = np.flatnonzero(scores.select(is_polymorphic()).to_series())
    positions, sd = scores["pos"].to_numpy()[members], np.sqrt(scores["v"].to_numpy())
    for stretch in chromosome.stretches():
        writer.add_scores(stretch.scores)
        low, high = np.searchsorted(members, [stretch.start, stretch.start + len(stretch.scores)])
        rows, chunk = members[low:high], stretch.covariances or _NO_PAIRS
        for piece in dense_rows(chunk, rows, chromosome.reach[rows], members, chromosome.loadings):
            values = piece.correlation * sd[piece.first] * sd[piece.second]
            here = positions[low : low + len(piece.rows) + piece.lengths.max()]
            writer.add_covariances(CovarianceRows(scores["chrom"][0], here, piece.lengths, values))
            low += len(piece.rows)
        advance(stretch.scores.height)


def _losses(stored: StoredStudy, score_file: Path) -> list[str]:
    """Read the scores back, and say what did not survive."""
    changed = dict.fromkeys([*_FRAGILE, "the rsID", _CORRECTION], 0)
    read_back = open_study([score_file], ()).segments
    for chromosome, segment in zip(stored.chromosomes(), read_back, strict=True):
        both = chromosome.scores.join(
            with_all_columns(segment.scores), on=ALLELE_COLUMNS, how="left"
        )
        for what, names in _FRAGILE.items():
            changed[what] += both.filter(pl.any_horizontal(map(_differs, names))).height
        changed["the rsID"] += both.filter(
            pl.col("rsid").is_not_null(), pl.col("rsid").ne_missing(pl.col("rsid_right"))
        ).height
        changed[_CORRECTION] += chromosome.scores["correction"].count()
    return [
        f"{score_file} does not keep {what} of {counted(number, 'variant')}. A bundle does."
        for what, number in changed.items()
        if number
    ]


def _differs(name: str) -> pl.Expr:
    ours, theirs = pl.col(name), pl.col(f"{name}_right")
    if name in ("call_rate", "hwe_p"):  # an unknown value passes QC, as 1 does
        theirs = theirs.fill_null(1)
    return ours.is_not_null() & ((ours - theirs).abs() > 1e-5 * ours.abs() + 1e-6).fill_null(True)
