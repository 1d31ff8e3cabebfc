"""Some people's calls, counted, and with the variant's mean in place of each missing one."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

from rvwarehouse.arrays import Flags, Floats, Index
from rvwarehouse.formats.variants import ALLELE_COLUMNS
from rvwarehouse.study.hardy_weinberg import hardy_weinberg_p


@dataclass(frozen=True)
class Calls:
    """A row a variant and a column a person. A haploid call is 0 or 2, but one allele."""

    known: "csr_array[np.float64]"  # with a stored 0 for a missing call
    missing: "csr_array[np.float64]"  # 1 where there is no call, or no copy to call
    missing_places: Index  # among the stored values of `known`
    copies: NDArray[np.int8]  # per person
    impossible: int  # heterozygous calls of one copy, which were made missing

    def alleles(self, among: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """ALT alleles and called alleles, of the people who have a 1 in `among`."""
        copies = np.multiply(self.copies, among, dtype=np.float64)
        return self.known @ copies / 2, copies.sum() - self.missing @ copies

    def homozygotes(self, among: Floats) -> Floats:
        """Calls of 2, of the people who have a 1 in `among`."""
        is_hom = _with_values(self.known, (self.known.data == 2).astype(np.float64))
        return np.asarray(is_hom @ among)

    def n_called(self) -> NDArray[np.integer]:
        return len(self.copies) - np.diff(self.missing.indptr)

    def imputed(self) -> tuple["csr_array[np.float64]", Floats]:
        """The genotypes with no gaps, and their means."""
        means = self.known @ np.ones(len(self.copies)) / np.maximum(self.n_called(), 1)
        values = self.known.data.copy()
        values[self.missing_places] = np.repeat(means, np.diff(self.missing.indptr))
        return _with_values(self.known, values), means


def usable_calls(
    calls: "csr_array[np.float32]", is_dosage: Flags, copies: NDArray[np.int8]
) -> Calls:
    if len(absent := np.flatnonzero(copies == 0)):
        rows = calls.shape[0]
        gaps = np.full(rows * len(absent), np.nan, dtype=np.float32)
        starts = np.arange(rows + 1) * len(absent)
        calls = calls + csr_array((gaps, np.tile(absent, rows), starts), shape=calls.shape)
    is_missing, impossible = np.isnan(calls.data), 0
    if (copies == 1).any():
        is_call = np.repeat(~is_dosage, np.diff(calls.indptr))
        is_impossible = is_call & (calls.data == 1) & (copies[calls.indices] == 1)
        is_missing, impossible = is_missing | is_impossible, int(is_impossible.sum())
    places = np.flatnonzero(is_missing)
    values = calls.data.astype(np.float64)
    values[places] = 0
    missing = (np.ones(len(places)), calls.indices[places], np.searchsorted(places, calls.indptr))
    known = _with_values(calls, values)
    return Calls(known, csr_array(missing, shape=calls.shape), places, copies, impossible)


def count(variants: pl.DataFrame, calls: Calls) -> pl.DataFrame:
    """The columns of a score frame that need no trait, and `n_het`."""
    n, (ac, an) = calls.n_called(), calls.alleles()
    everyone_and_diploid = np.column_stack([np.ones(len(calls.copies)), calls.copies // 2])
    n_hom, diploid_hom = calls.homozygotes(everyone_and_diploid).T
    n_het, n_diploid = ac - n_hom - diploid_hom, an - n
    is_call = ~variants["is_dosage"].to_numpy()
    tested = is_call & (calls.copies == 2).any()
    hwe_p = np.full(len(n), np.nan)
    table = np.array([n_diploid - n_het - diploid_hom, n_het, diploid_hom])
    hwe_p[tested] = hardy_weinberg_p(*table[:, tested])
    figures: dict[str, NDArray[np.number]] = {
        "n": n,
        "ac": ac,
        "an": an,
        "call_rate": n / max(int(np.count_nonzero(calls.copies)), 1),
        "hwe_p": hwe_p,
        "n_hom": np.where(is_call, n_hom, np.nan),
        "n_het": np.where(is_call, n_het, np.nan),
    }
    return (
        variants.select(*ALLELE_COLUMNS, "rsid")
        .hstack(pl.DataFrame(figures, nan_to_null=True))
        .cast({"pos": pl.Int64, "n": pl.Int32, "n_hom": pl.Int32, "n_het": pl.Int32})
    )


def _with_values(
    matrix: "csr_array[np.float32] | csr_array[np.float64]", values: Floats
) -> "csr_array[np.float64]":
    return csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)
