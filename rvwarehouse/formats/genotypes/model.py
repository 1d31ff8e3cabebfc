"""What every genotype reader returns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.arrays import Index
from rvwarehouse.formats.regions import Region
from rvwarehouse.formats.summary import ReadLog


@dataclass(frozen=True)
class GenotypeChunk:
    """Biallelic variants of one chromosome, in order, with the calls that are not 0.

    Variant i has `values[starts[i] : starts[i + 1]]`, for the `people` at the same places, who
    ascend. A value counts ALT alleles from 0 to 2, a haploid call as 0 or 2, and NaN is missing.
    """

    variants: pl.DataFrame  # chrom, pos, ref, alt (canonical), rsid, is_dosage
    starts: NDArray[np.int64]
    people: NDArray[np.int32]  # places in the list of samples that was asked for
    values: NDArray[np.float32]


@dataclass(frozen=True)
class GenotypeFile:
    """A source whose samples have been read.

    `chunks(samples, regions)` reads the variants once, for some ascending rows of `samples`. With
    no region it reads them all.
    """

    paths: tuple[Path, ...]
    samples: pl.DataFrame  # id, family, father, mother (text), sex (1 male, 2 female); or null
    chunks: Callable[[Index, Sequence[Region]], Iterator[GenotypeChunk]]
    n_variants: int | None = None  # if known in advance, for a progress bar
    build: str | None = None  # GRCh37 or GRCh38, if the file says
    log: ReadLog = field(default_factory=ReadLog)  # complete once the chunks are read
