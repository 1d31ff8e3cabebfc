"""A covariance file, checked against its scores and turned into sparse chunks."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.arrays import Floats
from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import Progress
from rvwarehouse.formats.raremetal.cov_text import (
    CovCursor,
    Entries,
    parse_covariate_parts,
    parse_entries,
)
from rvwarehouse.formats.raremetal.header import RVTESTS, FileHeader
from rvwarehouse.formats.raremetal.repairs import TERM_TOLERANCE, Repair, Survey, find_repair
from rvwarehouse.formats.raremetal.slots import OTHER_STUDY, Slots, check_rows, match_entries
from rvwarehouse.formats.sparse import encode
from rvwarehouse.formats.summary import MAX_CORRELATION, CovarianceChunk, ReadLog

CHUNK_PAIRS = 1_000_000

_DIAGONAL_TOLERANCE, _BINARY_DIAGONAL_TOLERANCE = 2e-5, 1e-3
# rvtests writes these lines alike in both files of a run.
_SHARED_NOTES = ("AnalyzedSamples", "Trait", "AnalyzedTrait", "Covariates")
_LOSSY = (
    "written with --newFormat, which is LOSSY: it keeps three decimals and drops small entries, "
    "so correlations can be wrong by 0.05 or more and gene p-values are approximate. "
    "Ask the study for a file written without --newFormat"
)


def warn_once(log: ReadLog, header: FileHeader, text: str) -> None:
    if (warning := f"{header.path}: {text}.") not in log.warnings:
        log.warnings.append(warning)


class CovFile:
    """Read one chromosome at a time, in step with the scores."""

    def __init__(self, header: FileHeader, log: ReadLog, on_bytes: Progress | None) -> None:
        self.header, self.path, self._log = header, header.path, log
        self.cursor = CovCursor(header, on_bytes)
        self._scout: CovCursor | None = None
        if "EXP" in header.columns:
            warn_once(log, header, _LOSSY)

    def chunks(self, slots: Slots, loadings: NDArray[np.float32]) -> Iterator[CovarianceChunk]:
        """The covariances of `slots`, whose rows must come next in the file."""
        self._check_same_run(slots.header)
        repair, first_line = None, 0
        waiting: list[CovarianceChunk] = []
        reported = self._log.pairs_read
        for start, rows in self._blocks(self.cursor, slots):
            first_line = first_line or rows["line"][0]
            entries = parse_entries(self.path, rows, slots.position_text, start)
            if repair is None and (mismatch := self._check_diagonal(rows, entries, slots, start)):
                repair = self._repair(slots, first_line, mismatch)
            waiting.append(self._encode(rows["line"], entries, slots, start, repair, loadings))
            if self._log.pairs_read - reported >= CHUNK_PAIRS or start + rows.height == len(slots):
                if len((chunk := _joined(waiting)).rows):
                    yield chunk
                waiting, reported = [], self._log.pairs_read

    def check_finished(self) -> None:
        if place := self.cursor.next_place():
            chrom, pos, line = place
            cause = f"no score file has a scored variant for this row, at {chrom}:{pos}. "
            raise InputError(self.path, f"{cause}Is one truncated or missing? {OTHER_STUDY}", line)

    def _check_same_run(self, scores: FileHeader) -> None:
        if self.header.program != scores.program:
            cause = f"is from {self.header.program}, but {scores.path} from {scores.program}"
            raise InputError(self.path, f"{cause}. {OTHER_STUDY}", self.header.column_line)
        for name in _SHARED_NOTES:
            ours, theirs = self.header.notes.get(name), scores.notes.get(name)
            if ours and theirs and ours != theirs:
                cause = f"its ##{name} line differs from that of {scores.path}"
                raise InputError(self.path, f"{cause}. {OTHER_STUDY}")

    def _blocks(self, cursor: CovCursor, slots: Slots) -> Iterator[tuple[int, pl.DataFrame]]:
        start, last_line = 0, self.header.column_line
        for rows in cursor.take(len(slots)):
            check_rows(self.path, rows, slots, start)
            yield start, rows
            start, last_line = start + rows.height, rows["line"][-1]
        if start < len(slots):
            cause = f"the file is truncated: it ends with no row for {slots.describe(start)}"
            raise InputError(self.path, cause, last_line)

    def _check_diagonal(
        self, rows: pl.DataFrame, entries: Entries, slots: Slots, start: int
    ) -> InputError | None:
        here = slice(start, start + rows.height)
        people, v = slots.people[here], slots.v[here]
        written = people * entries.values[entries.starts]
        allowed = _DIAGONAL_TOLERANCE * v + people * entries.resolution
        if slots.is_binary:
            # rvtests subtracts uncentred sums, of up to N f^2, in single precision.
            allowed = _BINARY_DIAGONAL_TOLERANCE * v + 1e-6 * people * slots.frequency[here] ** 2
        wrong = (v > 0) & ~(np.abs(written - v) <= allowed)
        if not wrong.any():
            return None
        index = int(wrong.argmax())
        cause = (
            f"N times the variance is {written[index]:.6g}, but SQRT_V_STAT^2 is {v[index]:.6g} "
            f"for {slots.describe(start + index)}, and no known defect explains it. {OTHER_STUDY}"
        )
        return InputError(self.path, cause, rows["line"][index])

    def _repair(self, slots: Slots, first_line: int, mismatch: InputError) -> Repair:
        is_rvtests = self.header.program == RVTESTS
        repair = find_repair(slots, self._survey(slots, first_line)) if is_rvtests else None
        if repair is None:
            raise mismatch
        warn_once(self._log, self.header, repair.explanation)
        if len(rough := np.flatnonzero(repair.rounding(slots.v) > TERM_TOLERANCE)):
            text = (
                f"six digits are too few to mend the covariances of {len(rough)} variants whose "
                f"ALT is nearly fixed, first {slots.describe(int(rough[0]))}: they are rough"
            )
            warn_once(self._log, self.header, text)
        return repair

    def _survey(self, slots: Slots, first_line: int) -> Survey:
        """A pair's repair needs its second variant's row too, so a second cursor reads ahead."""
        self._scout = self._scout or CovCursor(self.header, None)
        self._scout.skip_to(first_line)
        diagonals, parts = [], []
        for start, rows in self._blocks(self._scout, slots):
            entries = parse_entries(self.path, rows, slots.position_text, start)
            diagonals.append(entries.values[entries.starts])
            parts.append(parse_covariate_parts(self.path, rows))
        diagonal, given = np.concatenate(diagonals), [part for part in parts if part]
        if len(given) < len(parts) or len({zz.shape for _, zz in given}) > 1:
            return Survey(diagonal, None, None)
        return Survey(diagonal, np.concatenate([xz for xz, _ in given]), given[0][1])

    def _encode(
        self,
        lines: pl.Series,
        entries: Entries,
        slots: Slots,
        start: int,
        repair: Repair | None,
        loadings: NDArray[np.float32],
    ) -> CovarianceChunk:
        first, second = match_entries(self.path, lines, entries, slots, start)
        if skipped := int(np.count_nonzero(second == len(slots))):
            self._log.set_aside["covariances with a variant outside the score file"] += skipped
        row_of = np.append(slots.row, np.int32(-1))
        first_row, second_row = row_of[first], row_of[second]
        rows, reach = first_row[entries.starts], np.maximum.reduceat(second_row, entries.starts)
        pairs = np.flatnonzero((first_row >= 0) & (second_row > first_row))
        first, second, values = first[pairs], second[pairs], entries.values[pairs]
        correlation = _correlations(slots, first, second, values, repair)
        if "EXP" in self.header.columns:  # --newFormat's rounding can be larger than a variance
            correlation = np.where(np.isfinite(correlation), correlation.clip(-1, 1), np.nan)
        if not (is_possible := np.abs(correlation) <= MAX_CORRELATION).all():
            index = int(is_possible.argmin())
            cause = (
                f"the covariance with position {slots.pos[second[index]]} is {values[index]:g}, "
                f"an impossible correlation of {correlation[index]:.3g}"
            )
            raise InputError(self.path, cause, lines[int(first[index]) - start])
        self._log.pairs_read += len(pairs)
        kept = rows >= 0
        return encode(
            rows[kept], reach[kept], loadings, first_row[pairs], second_row[pairs], correlation
        )


def _correlations(
    slots: Slots,
    first: NDArray[np.int64],
    second: NDArray[np.int64],
    values: Floats,
    repair: Repair | None,
) -> Floats:
    with np.errstate(all="ignore"):  # the caller refuses what is not finite
        v = repair.apply(first, second, values) if repair else values * slots.people[first]
        correlation: Floats = v / np.sqrt(slots.v[first] * slots.v[second])
    if repair is None:
        return correlation
    rounding = np.sqrt(repair.rounding(slots.v))
    is_rounding = np.abs(correlation) <= MAX_CORRELATION + rounding[first] * rounding[second]
    return np.where(is_rounding, correlation.clip(-1, 1), correlation)


def _joined(chunks: list[CovarianceChunk]) -> CovarianceChunk:
    columns = zip(*(vars(chunk).values() for chunk in chunks), strict=True)
    return CovarianceChunk(*(np.concatenate(column) for column in columns))
