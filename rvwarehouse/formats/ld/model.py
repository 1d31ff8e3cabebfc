"""What every reader of gene-by-gene LD returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.arrays import Flags
from rvwarehouse.formats.summary import ReadLog


class Alleles(Enum):
    """What a format's `ref` and `alt` are, and which allele its correlations count."""

    COUNTS_ALT = auto()
    COUNTS_MINOR = auto()  # they are REF and ALT, and the file does not say which is minor
    MAJOR_AND_MINOR = auto()  # it counts the minor one, and does not say which is REF


@dataclass(frozen=True)
class LdBlock:
    """A gene's variants and any buffer around it. Every pair among them is known:

        r_ij = rest_ij - loading_i * loading_j

    A pair that is not listed has rest = 0. Blocks may share variants.
    """

    name: str
    variants: pl.DataFrame  # canonical chrom, pos, ref, alt, each variant once
    loadings: NDArray[np.float32]  # one a variant; all 0 where the file holds plain correlations
    first: NDArray[np.int32]  # per pair: rows of `variants`, first < second
    second: NDArray[np.int32]
    rest: NDArray[np.float32]
    # Per pair: stored coarsely, so that another block's value for it is to be preferred.
    coarse: Flags


@dataclass(frozen=True)
class LdFile:
    """An open set of LD files: what they say of themselves now, their blocks as they are read."""

    format: str
    paths: tuple[Path, ...]
    n: int | None  # people, if the files say
    blocks: Iterator[LdBlock]
    log: ReadLog = field(default_factory=ReadLog)  # complete once the last block has been read
    alleles: Alleles = Alleles.COUNTS_ALT
