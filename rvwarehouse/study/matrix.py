"""Genotypes held for multiplying: rare variants sparse, and common ones dense."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

from rvwarehouse.arrays import Floats, Index

_DENSE_SHARE = 0.08  # of people with a value, above which BLAS is the faster


@dataclass(frozen=True)
class GenotypeMatrix:
    """ALT counts, less 2 where ALT is the major allele, so that a rare REF is sparse as well.

    Every null model has an intercept, so the shift changes neither U nor V.
    """

    rare_rows: Index
    rare: "csr_array[np.float64]"  # (variants, people)
    common_rows: Index
    common: Floats  # (people, variants), the order in which sparse rows read it

    @classmethod
    def of(cls, genotypes: "csr_array[np.float64]", means: Floats) -> Self:
        limit = _DENSE_SHARE * genotypes.shape[1]
        is_full = (np.diff(genotypes.indptr) > limit) | (means > 1)
        sparse_rows, full_rows = np.flatnonzero(~is_full), np.flatnonzero(is_full)
        rare, full = genotypes[sparse_rows], genotypes[full_rows].toarray()
        is_common = np.ones(len(full), dtype=bool)
        for row in np.flatnonzero(means[full_rows] > 1):
            full[row] -= 2
            is_common[row] = np.count_nonzero(full[row]) > limit
        if not is_common.all():
            rare = vstack([rare, csr_array(full[~is_common])], format="csr")
            full = full[is_common]
        rare.eliminate_zeros()
        rare_rows = np.concatenate([sparse_rows, full_rows[~is_common]])
        return cls(rare_rows, rare, full_rows[is_common], np.ascontiguousarray(full.T))

    def __len__(self) -> int:
        return len(self.rare_rows) + len(self.common_rows)

    def times(self, columns: Floats) -> Floats:
        """G' columns, with a row a variant."""
        products = np.empty((len(self), columns.shape[1]))
        products[self.rare_rows] = np.asarray(self.rare @ columns)
        products[self.common_rows] = self.common.T @ columns
        return products

    def sums_of_squares(self, weights: Floats) -> Floats:
        sums = np.empty(len(self))
        sums[self.rare_rows] = np.asarray(self.rare.power(2) @ weights)
        sums[self.common_rows] = weights @ np.square(self.common)
        return sums

    def weighted(self, weights: Floats) -> "GenotypeMatrix":
        rare = self.rare.copy()
        rare.data *= weights[rare.indices]
        common = self.common * weights[:, None]
        return GenotypeMatrix(self.rare_rows, rare, self.common_rows, common)

    def products(self, other: "GenotypeMatrix") -> "coo_array[np.float64, tuple[int, int]]":
        """G'H, which has no entry for two variants with no carrier in common."""
        parts = [
            (self.rare_rows, other.rare_rows, self.rare @ other._rare_by_person),
            (self.rare_rows, other.common_rows, self.rare @ other.common),
            (self.common_rows, other.rare_rows, (other.rare @ self.common).T),
            (self.common_rows, other.common_rows, self.common.T @ other.common),
        ]
        entries = []
        for rows, columns, part in parts:
            found = coo_array(part)
            entries.append((found.data, rows[found.row], columns[found.col]))
        values, first, second = map(np.concatenate, zip(*entries, strict=True))
        return coo_array((values, (first, second)), shape=(len(self), len(other)))

    @cached_property
    def _rare_by_person(self) -> "csr_array[np.float64]":
        return self.rare.T.tocsr()
