"""A study's score and covariance files, read together one chromosome at a time."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import Progress
from rvwarehouse.formats.raremetal.counts import genotype_sum_of_squares, with_counts
from rvwarehouse.formats.raremetal.covariances import CovFile, warn_once
from rvwarehouse.formats.raremetal.header import RVTESTS, FileHeader
from rvwarehouse.formats.raremetal.scale import observed_precision, old_scale_factor
from rvwarehouse.formats.raremetal.scores import chromosomes
from rvwarehouse.formats.raremetal.slots import OTHER_STUDY, Slots
from rvwarehouse.formats.row_choice import RowChooser
from rvwarehouse.formats.score_checks import check_statistics, refuse
from rvwarehouse.formats.sparse import mean_loadings
from rvwarehouse.formats.summary import (
    SEX_CHROMOSOMES,
    CovarianceChunk,
    ReadLog,
    Segment,
    StudyHeader,
    is_polymorphic,
    without_unused_columns,
)


class SegmentReader:
    """Holds what the segments of one study share."""

    def __init__(self, study: StudyHeader, log: ReadLog, on_bytes: Progress | None) -> None:
        self._study, self._log, self._on_bytes = study, log, on_bytes
        self._is_binary = study.trait_type == "binary"
        self._chooser = RowChooser(log)

    def read(self, header: FileHeader, cov_files: Sequence[CovFile]) -> Iterator[Segment]:
        """One score file's segments, each with the covariances of whichever file has them."""
        factor = 1.0 if self._is_binary else None
        for parsed in chromosomes(header, self._is_binary, self._on_bytes):
            rows = self._settle(header, parsed)
            slots = Slots.of(header, rows, self._is_binary)
            if factor is None and len(slots):
                factor, warning = old_scale_factor(header, rows)
                if warning:
                    warn_once(self._log, header, warning)
            loaded = rows.filter("is_loaded")
            chunks: Iterator[CovarianceChunk] = iter(())
            if cov_files and len(slots):
                chunks = _file_for(slots, cov_files).chunks(slots, self._loadings(loaded))
            if loaded.height:
                yield Segment(header.path, _scores(loaded, factor or 1.0), chunks)
            for _ in chunks:  # keeps the files in step if the caller left some unread
                pass

    def _settle(self, header: FileHeader, rows: pl.DataFrame) -> pl.DataFrame:
        chrom, n = rows["chrom"][0], self._study.n
        if chrom not in SEX_CHROMOSOMES:
            cause = f"N_INFORMATIVE is {{people:.0f}}, but {n} elsewhere in the study"
            refuse(header.path, rows, pl.col("people") != n, cause)
        has_variance = pl.col("sqrt_v") > 0
        rows = with_counts(header, rows, self._study.n_cases).with_columns(
            is_scored=pl.col("u").is_not_null(),
            u=pl.when(has_variance).then("u").otherwise(0.0),
            v=pl.when(has_variance).then(pl.col("sqrt_v") ** 2).otherwise(0.0),
            frequency=(pl.col("ac") / pl.col("an")).fill_nan(0),
            squares=genotype_sum_of_squares(),
        )
        cause = "the row has a score but no called genotype"
        refuse(header.path, rows, (pl.col("v") > 0) & (pl.col("n") == 0), cause)
        check_statistics(partial(refuse, header.path, rows))
        rows = rows.with_columns(is_loaded=self._chooser.choose(rows))
        self._warn_of_gaps(header, rows.filter("is_loaded"))
        return rows

    def _warn_of_gaps(self, header: FileHeader, rows: pl.DataFrame) -> None:
        if (unscored := rows.filter(is_polymorphic() & (pl.col("v") == 0))).height:
            text = (
                f"{unscored.height} polymorphic variants on chromosome {unscored['chrom'][0]} have "
                f"no score or no variance (first on line {unscored['line'][0]}), and count only "
                "towards frequencies"
            )
            warn_once(self._log, header, text)
        if header.program == RVTESTS and (rows["chrom"].head(1) == "X").any():
            text = "rvtests takes the frequencies of non-PAR chromosome X from females alone"
            warn_once(self._log, header, text)

    def _loadings(self, rows: pl.DataFrame) -> NDArray[np.float32]:
        s2 = self._study.residual_variance
        precision = observed_precision(rows) or (1 / s2 if s2 else 0.0)
        people = rows["people"][0] if rows.height else 0.0
        return mean_loadings(rows["frequency"].to_numpy(), rows["v"].to_numpy(), people * precision)


def _scores(rows: pl.DataFrame, factor: float) -> pl.DataFrame:
    rescaled = rows.with_columns(pl.col("u") / factor, pl.col("v") / factor**2)
    return without_unused_columns(rescaled)


def _file_for(slots: Slots, cov_files: Sequence[CovFile]) -> CovFile:
    """The file whose next row is the first slot's; failing that, the one to blame."""
    if len(cov_files) == 1:
        return cov_files[0]
    places = [(file, place) for file in cov_files if (place := file.cursor.next_place())]
    on_chrom = [(file, pos) for file, (chrom, pos, _) in places if chrom == slots.chrom]
    if not on_chrom:
        cause = f"no covariance file has a row for {slots.chrom}:{slots.pos[0]}. Is one missing?"
        raise InputError(slots.header.path, f"{cause} {OTHER_STUDY}", int(slots.line[0]))
    return next((file for file, pos in on_chrom if pos == str(slots.pos[0])), on_chrom[0][0])
