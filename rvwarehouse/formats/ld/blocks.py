"""What the LD readers share: checks of the numbers they decode, and the making of a block."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.arrays import Flags
from rvwarehouse.errors import InputError
from rvwarehouse.formats.ld.model import LdBlock
from rvwarehouse.formats.summary import ReadLog

# The programs sum in single precision, so perfect LD can come out a little above 1.
MAX_CORRELATION = 1.01


def pair_type(value: str = "<f4") -> np.dtype[Any]:
    return np.dtype([("i", "<i4"), ("j", "<i4"), ("r", value)])


@dataclass(frozen=True)
class Place:
    """A part of a file, such as a gene, whose numbers are checked and refused by name."""

    path: Path
    label: str

    def error(self, cause: str) -> InputError:
        return InputError(self.path, f"{self.label}: {cause}")

    def check_size(self, found: int, listed: int) -> None:
        if found != listed:
            raise self.error(
                f"the file has {found:,} variants where its index lists {listed:,}; "
                "it is corrupt, or the two are not from the same run"
            )

    def check_pair_count(self, count: int, most: int) -> None:
        if not 0 <= count <= most:
            raise self.error(f"a count of {count:,} pairs, where there can be 0 to {most:,}")

    def check_indices(self, indices: NDArray[Any], size: int) -> None:
        if (bad := (indices < 0) | (indices >= size)).any():
            raise self.error(f"a pair names variant {indices[bad][0]}, outside 0 to {size - 1}")

    def check_variances(self, variances: NDArray[Any]) -> None:
        if (bad := ~np.isfinite(variances) | (variances < 0)).any():
            raise self.error(f"a variance is {variances[bad][0]!s}")

    def correlations(self, r: NDArray[Any]) -> NDArray[np.float32]:
        if (bad := ~(np.abs(r) <= MAX_CORRELATION)).any():
            raise self.error(f"a correlation is {r[bad][0]!s}, not between -1 and 1")
        return np.asarray(np.clip(r, -1, 1), np.float32)

    def ordered_pairs(
        self, i: NDArray[Any], j: NDArray[Any], size: int
    ) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """The smaller and the larger index of pairs that must each come once."""
        first, second = np.minimum(i, j), np.maximum(i, j)
        self.check_indices(first, size)
        self.check_indices(second, size)
        if (first == second).any():
            raise self.error("a variant is paired with itself")
        if not np.diff(np.sort(first.astype(np.int64) * size + second)).all():
            raise self.error("a pair is listed twice")
        return first.astype(np.int32), second.astype(np.int32)


def usable_part(block: LdBlock, varies: Flags, log: ReadLog) -> LdBlock:
    """The block without the variants whose correlations are undefined or ambiguous."""
    is_single = np.ones_like(varies)
    if not (np.diff(block.variants["pos"].to_numpy()) > 0).all():
        is_single = block.variants.is_unique().to_numpy()
    keep = varies & is_single
    if not keep.all():
        reasons = {"that do not vary": ~varies, "listed twice in a gene": varies & ~is_single}
        for reason, which in reasons.items():
            if which.any():
                log.set_aside[f"LD entries of variants {reason}"] += int(which.sum())
        rows = (np.cumsum(keep) - 1).astype(np.int32)
        pairs = keep[block.first] & keep[block.second]
        block = LdBlock(
            block.name,
            block.variants.filter(pl.Series(keep)),
            block.loadings[keep],
            rows[block.first[pairs]],
            rows[block.second[pairs]],
            block.rest[pairs],
            block.coarse[pairs],
        )
    log.pairs_read += len(block.rest)
    return block
