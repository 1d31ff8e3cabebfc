"""Opening a study's bundles: one, or several that are split by chromosome or region."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from rvwarehouse.arrays import Flags
from rvwarehouse.errors import InputError
from rvwarehouse.formats.bundle.file import BundleFile, is_parquet
from rvwarehouse.formats.bundle.layout import SCHEMA, SCORES
from rvwarehouse.formats.bundle.pairs import PairCursor, Windows, without_rows
from rvwarehouse.formats.bundle.scores import chromosomes
from rvwarehouse.formats.compressed import Progress
from rvwarehouse.formats.row_choice import RowChooser
from rvwarehouse.formats.summary import (
    CovarianceChunk,
    ReadLog,
    Segment,
    StudySummary,
    without_unused_columns,
)


def trait_of(path: Path) -> str | None:
    """The trait that a file names, if it is a bundle."""
    return BundleFile(path).header.trait if is_parquet(path) else None


def open_study(
    paths: Sequence[Path], cov_paths: Sequence[Path] | None, on_bytes: Progress | None
) -> StudySummary:
    if cov_paths:
        raise InputError(paths[0], f"a bundle holds its own covariances: leave out {cov_paths[0]}")
    files = [BundleFile(path) for path in paths]
    if len(files) > 1:
        files.sort(key=_first_place)
    # A study may have stated its build for chromosome X alone, where `summarize` needs it.
    leading = next((file for file in files if file.header.study.build), files[0])
    log, main = ReadLog(), leading.header
    for file in files:
        _check_same_study(file, leading)
        if unused := [name for name in file.header.columns if name not in SCHEMA.names]:
            names = ", ".join(map(repr, unused))
            log.warnings.append(f"{file.path}: this release does not use the columns {names}.")
    rank = main.rank if cov_paths is None else None
    if cov_paths is None and rank is None:
        log.warnings.append(
            f"{paths[0]}: the bundle has scores alone. Gene tests need covariances."
        )
    reader = _SegmentReader(log, rank, on_bytes)
    segments = (segment for file in files for segment in reader.read(file))
    return StudySummary(main.study, tuple(paths), tuple(paths) if rank else (), segments, log)


class _SegmentReader:
    def __init__(self, log: ReadLog, rank: int | None, on_bytes: Progress | None) -> None:
        self._log, self._rank, self._on_bytes = log, rank, on_bytes
        self._chooser = RowChooser(log)

    def read(self, file: BundleFile) -> Iterator[Segment]:
        cursor, size, n_rows = PairCursor(file), file.path.stat().st_size, file.header.n_variants
        for rows in chromosomes(file, with_covariances=self._rank is not None):
            scores = without_unused_columns(rows.frame)
            is_kept = self._chooser.choose(scores).to_numpy()
            chunks: Iterator[CovarianceChunk] = iter(())
            if self._rank:
                chunks = self._chunks(Windows(rows, self._rank), cursor, is_kept)
            if is_kept.any():
                yield Segment(file.path, scores.filter(is_kept), chunks)
            for _ in chunks:  # keeps the cursor in step if the caller left some unread
                pass
            if self._on_bytes:
                end = rows.start + scores.height
                self._on_bytes(size * end // n_rows - size * rows.start // n_rows)

    def _chunks(
        self, windows: Windows, cursor: PairCursor, is_kept: Flags
    ) -> Iterator[CovarianceChunk]:
        self._log.pairs_read += windows.count_known(is_kept)
        for start, lists in cursor.take(len(is_kept)):
            chunk = windows.chunk(start, lists)
            chunk = chunk if is_kept.all() else without_rows(chunk, is_kept)
            if len(chunk.rows):
                yield chunk


def _first_place(file: BundleFile) -> tuple[str, int, Path]:
    """Orders the files, however they were given."""
    [row] = next(file.batches(SCORES)).slice(0, 1).to_pylist()
    return row["chrom"] or "", row["pos"] or 0, file.path


def _check_same_study(file: BundleFile, main: BundleFile) -> None:
    a, b = file.header, main.header
    facts = {
        "the trait": (a.trait, b.trait),
        "the trait's type": (a.study.trait_type, b.study.trait_type),
        "the genome build": (a.study.build, b.study.build),
        "N": (a.study.n, b.study.n),
        "the number of cases": (a.study.n_cases, b.study.n_cases),
        "the residual variance": (a.study.residual_variance, b.study.residual_variance),
        "the number of loadings": (a.rank or 0, b.rank or 0),
    }
    for name, (ours, theirs) in facts.items():
        if not _agree(ours, theirs):
            cause = f"{name} is {ours}, but {theirs} in {main.path}"
            advice = "Files given together must be parts of one study and trait"
            raise InputError(file.path, f"{cause}. {advice}")


def _agree(ours: object, theirs: object) -> bool:
    if isinstance(ours, float) and isinstance(theirs, float):
        return math.isclose(ours, theirs, rel_tol=1e-5)
    return ours == theirs or None in (ours, theirs)
