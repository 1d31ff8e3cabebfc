"""Correlations to the sparse form of `summary.py`, whatever file they came from."""

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.arrays import Floats
from rvwarehouse.formats.summary import CORRELATION_UNIT, CovarianceChunk

# The right loading is at most sqrt(2), at a frequency of one half. Any loading gives the right V,
# so wilder ones are clipped to keep `rest` within 32 bits.
_MAX_LOADING = 2.0


def mean_loadings(alt_frequency: Floats, v: Floats, n_over_s2: float) -> NDArray[np.float32]:
    """Rank-1 loadings: variants with no carrier in common have V_ij = -m_i m_j N / s2.

    m is the mean count of the minor allele, negative where that is REF.
    """
    mean = 2 * np.where(alt_frequency > 0.5, alt_frequency - 1, alt_frequency)
    scale = np.sqrt(np.divide(n_over_s2, v, out=np.zeros_like(v), where=v > 0))
    loadings = np.nan_to_num(mean * scale).clip(-_MAX_LOADING, _MAX_LOADING)
    return np.asarray(loadings[:, None], dtype=np.float32)


def low_rank_term(
    loadings: NDArray[np.float32], first: NDArray[np.integer], second: NDArray[np.integer]
) -> Floats:
    total = np.zeros(len(first))
    for column in loadings.T:
        total += np.multiply(column.take(first), column.take(second), dtype=np.float64)
    return total


def encode(
    rows: NDArray[np.integer],
    reach: NDArray[np.integer],
    loadings: NDArray[np.float32],
    first: NDArray[np.integer],
    second: NDArray[np.integer],
    correlation: Floats,
) -> CovarianceChunk:
    """The chunk for `rows`, given all their known pairs and the whole segment's `loadings`."""
    # The loadings are taken as stored, in single precision, so that their rounding cancels.
    total = correlation + low_rank_term(loadings, first, second)
    rest = np.rint(total / CORRELATION_UNIT).astype(np.int32)
    kept = np.flatnonzero(rest != 0)
    return CovarianceChunk(rows, reach, loadings[rows], first[kept], second[kept], rest[kept])
