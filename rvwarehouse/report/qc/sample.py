"""The studies' frequencies and z scores side by side, for a bounded number of variants."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.arrays import Flags, Floats
from rvwarehouse.report.qc.queries import columns_of, ids, query
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

_CELLS = 1_500_000


@dataclass(frozen=True)
class Sample:
    """Matrices are (study, variant), in genome order, and NaN where there is no usable row."""

    studies: Sequence[Study]
    locus: NDArray[np.int64]  # chromosome << 32 | position
    palindromic: Flags  # A/T or C/G
    af: Floats
    an: Floats
    z: Floats  # NaN too where there are too few minor alleles for it to be normal

    @property
    def n_pairs(self) -> int:
        return len(self.studies) * (len(self.studies) - 1) // 2


def draw_sample(session: Session, studies: Sequence[Study], min_macs: Sequence[float]) -> Sample:
    rows = session.arrays(query("sample"), ids=ids(studies), variants=_CELLS // len(studies))
    keys, first, variant = np.unique(rows["variant_id"], return_index=True, return_inverse=True)
    study = columns_of(rows["study_id"], studies)
    af, an, z = np.full((3, len(studies), len(keys)), np.nan)
    for matrix, name in ((af, "af"), (an, "an"), (z, "z")):
        matrix[study, variant] = rows[name]
    z[np.round(minor(af) * an, 6) < np.array(min_macs)[:, None]] = np.nan
    return Sample(studies, keys >> 16, rows["palindromic"][first], af, an, z)


def minor(af: Floats) -> Floats:
    return np.minimum(af, 1 - af)
