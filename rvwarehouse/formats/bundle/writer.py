"""Writes a bundle as its variants arrive."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from rvwarehouse.formats.atomic import atomic_path
from rvwarehouse.formats.bundle.layout import COVARIANCES, SCHEMA, SCORES
from rvwarehouse.formats.bundle.metadata import BundleHeader, encode_header
from rvwarehouse.formats.summary import CovarianceChunk, StudyHeader, with_all_columns

if TYPE_CHECKING:
    import pyarrow.parquet as pq

ROW_GROUP_BYTES = 16_000_000  # before compression

# Counts repeat, and so do the figures that follow from them. Scores and variances do not.
_DICTIONARY = [
    *("chrom", "ref", "alt", "n", "ac", "an", "call_rate", "hwe_p", "n_hom", "case_ac", "case_an"),
    *("case_hom", "correction"),
    "pair_steps.list.element",
]
_ENCODINGS = {"pos": "DELTA_BINARY_PACKED", "reach": "DELTA_BINARY_PACKED"}


class BundleWriter:
    """Takes each chromosome's variants in order of position, a stretch at a time."""

    def __init__(self, file: "pq.ParquetWriter") -> None:
        self._file = file
        self._waiting: list[pa.Table] = []
        self._waiting_bytes = 0
        self._chroms: list[str] = []
        self._start = self._last_pos = self._last_reach = 0  # within the chromosome
        self.n_variants = 0
        self.rank: int | None = None

    def add(self, scores: pl.DataFrame, covariances: CovarianceChunk | None) -> None:
        """Append consecutive variants of one chromosome, as a frame of scores.

        `covariances` has rows for these variants alone. It numbers variants from the chromosome's
        first, monomorphic ones included, and may reach into those still to come.
        """
        if scores.is_empty():
            return
        self._move_to(scores)
        columns = with_all_columns(scores).select(*SCORES).to_arrow().columns
        if covariances is None or not len(covariances.rows):
            columns += [pa.nulls(scores.height, kind) for kind in COVARIANCES.values()]
        else:
            self._note(covariances)
            columns += _covariance_columns(covariances, self._start, scores.height)
        self._waiting.append(pa.table(columns, names=SCHEMA.names).cast(SCHEMA))
        self._waiting_bytes += self._waiting[-1].nbytes
        self._start += scores.height
        self.n_variants += scores.height
        if self._waiting_bytes >= ROW_GROUP_BYTES:
            self._flush()

    def _move_to(self, scores: pl.DataFrame) -> None:
        chrom, pos = scores["chrom"][0], scores["pos"]
        if self._chroms[-1:] != [chrom]:
            if chrom in self._chroms:
                raise ValueError(f"chromosome {chrom} comes twice")
            self._end_chromosome()
            self._chroms.append(chrom)
        if (scores["chrom"] != chrom).any() or not pos.is_sorted() or pos[0] < self._last_pos:
            raise ValueError(f"the variants from {chrom}:{pos[0]} are out of order")
        self._last_pos = pos[-1]

    def _note(self, chunk: CovarianceChunk) -> None:
        rank = chunk.loadings.shape[1]
        if rank == 0 or self.rank not in (None, rank):
            raise ValueError("every variant needs the same number of loadings, and at least one")
        self.rank = rank
        self._last_reach = max(self._last_reach, int(chunk.reach.max()))

    def _end_chromosome(self) -> None:
        if self._chroms and self._last_reach >= self._start:
            raise ValueError(f"a window runs past the end of chromosome {self._chroms[-1]}")
        self._start = self._last_pos = self._last_reach = 0

    def _flush(self) -> None:
        if self._waiting:
            self._file.write_table(pa.concat_tables(self._waiting))
        self._waiting, self._waiting_bytes = [], 0


@contextmanager
def bundle_writer(
    path: Path, header: StudyHeader, trait: str | None = None
) -> Iterator[BundleWriter]:
    """Write a bundle, which appears at `path` once it is complete."""
    import pyarrow.parquet as pq

    with (
        atomic_path(path) as temporary,
        temporary.open("wb") as stream,
        pq.ParquetWriter(
            stream,
            SCHEMA,
            compression="zstd",
            compression_level=6,
            use_dictionary=_DICTIONARY,
            column_encoding=_ENCODINGS,
            write_statistics=["chrom", "pos"],
            write_page_checksum=True,
            store_schema=False,
        ) as file,
    ):
        writer = BundleWriter(file)
        yield writer
        writer._end_chromosome()
        writer._flush()
        described = BundleHeader(header, trait, writer.n_variants, writer.rank, SCHEMA.names)
        file.add_key_value_metadata(encode_header(described))


def _covariance_columns(chunk: CovarianceChunk, start: int, height: int) -> list[pa.Array]:
    rows = chunk.rows - start
    if rows[0] < 0 or rows[-1] >= height or (np.diff(rows) <= 0).any():
        raise ValueError("the covariances are not those of the variants given with them")
    is_covered = np.zeros(height, dtype=bool)
    is_covered[rows] = True
    reach = np.zeros(height, dtype=np.int32)
    reach[rows] = chunk.reach - chunk.rows
    n_pairs = np.bincount(chunk.first - start, minlength=height)
    starts = (np.cumsum(n_pairs) - n_pairs)[n_pairs > 0]
    steps = np.diff(chunk.second, prepend=0).astype(np.int32)
    steps[starts] = chunk.second[starts] - chunk.first[starts]

    def lists(lengths: NDArray[np.integer], values: NDArray[np.number]) -> pa.Array:
        offsets = np.append(0, np.cumsum(lengths)).astype(np.int32)
        return pa.ListArray.from_arrays(offsets, values, mask=pa.array(~is_covered))

    return [
        pa.array(reach, mask=~is_covered),
        lists(is_covered * chunk.loadings.shape[1], chunk.loadings.ravel()),
        lists(n_pairs, steps),
        lists(n_pairs, chunk.rest),
    ]
