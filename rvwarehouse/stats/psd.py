"""Covariance matrices that are not quite positive semi-definite."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.arrays import Flags, Floats
from rvwarehouse.stats.batching import slices

# How far files printed to six digits can move a correlation.
ROUNDING = 1e-5
# From this many variants, the copies that numpy's batched Cholesky makes outweigh a loop.
_ONE_BY_ONE_FROM = 48


def repair_indefinite(v: Floats) -> tuple[Floats, Flags]:
    """Mend the matrices of a (groups, m, m) stack that are indefinite beyond rounding.

    Returns the stack and which matrices changed. Variances are kept, and `v` is not written to.
    """
    groups, size, _ = v.shape
    mended, repaired = v, np.zeros(groups, dtype=np.bool_)
    for part in slices(groups, size * size):
        correlation, sd = to_correlation(v[part])
        # Independent errors in the entries move an eigenvalue by the root of their number.
        slack = ROUNDING * np.sqrt(np.count_nonzero(sd, axis=1))
        _, failed = try_cholesky(correlation + slack[:, None, None] * np.eye(size))
        if failed.any():
            mended = v.copy() if mended is v else mended
            sd = sd[failed]
            mended[part][failed] = clip_spectrum(correlation[failed]) * outer(sd)
            repaired[part] = failed
    if repaired.any():
        diagonal = np.arange(size)
        mended[:, diagonal, diagonal] = variances(v)
    return mended, repaired


def repair_in_place(v: Floats) -> bool:
    """The same repair of one large matrix (m, m), with fewer copies. Says whether it changed."""
    from scipy.linalg import eigh

    [correlation], [sd] = to_correlation(v[None])
    diagonal, kept = np.diag_indices(len(v)), np.diagonal(v).copy()
    correlation[diagonal] += ROUNDING * np.sqrt(np.count_nonzero(sd))
    if _factor_in_place(correlation):
        return False
    correlation[diagonal] = 1
    values, vectors = eigh(
        correlation.T, lower=False, overwrite_a=True, subset_by_value=(-np.inf, 0)
    )
    del correlation
    vectors *= np.sqrt(-values)
    shrink = 1 / np.sqrt(1 + np.einsum("ij,ij->i", vectors, vectors))
    vectors *= sd[:, None]
    v += vectors @ vectors.T
    v *= shrink[:, None]
    v *= shrink
    v[diagonal] = kept
    return True


def variances(v: Floats) -> Floats:
    """The diagonal of each matrix."""
    return np.diagonal(v, axis1=1, axis2=2)


def outer(x: Floats) -> Floats:
    """Each row's outer product with itself."""
    return x[:, :, None] * x[:, None, :]


def scaled(v: Floats, w: Floats) -> Floats:
    """WVW for each matrix and row of weights, in one new array."""
    product = v * w[:, :, None]
    product *= w[:, None, :]
    return product


def to_correlation(v: Floats) -> tuple[Floats, Floats]:
    """Correlations and standard deviations. A variable with no variance is independent."""
    sd = np.sqrt(np.maximum(variances(v), 0))
    inverse = 1 / np.where(sd > 0, sd, np.inf)
    correlation = scaled(v, inverse)
    diagonal = np.arange(v.shape[1])
    correlation[:, diagonal, diagonal] = 1
    return correlation, sd


def clip_spectrum(correlation: Floats) -> Floats:
    """Drop the negative eigenvalues, and scale back to a unit diagonal."""
    values, vectors = np.linalg.eigh(correlation)
    root = vectors * np.sqrt(np.maximum(values, 0))[:, None, :]
    return to_correlation(root @ root.mT)[0]


def still_suspect(v: Floats, suspect: Flags) -> Flags:
    """The suspect matrices, less those that a Cholesky factor shows to need no repair."""
    one_by_one, diagonal = v.shape[1] >= _ONE_BY_ONE_FROM, np.arange(v.shape[1])
    # Single precision is quicker, and a repair overlooks errors that are a hundred times larger.
    with np.errstate(over="ignore"):
        trials = v.astype(np.float32 if one_by_one else np.float64)
        trials[:, diagonal, diagonal] = np.where(variances(v) > 0, variances(v) * (1 + ROUNDING), 1)
    failed = [not _factor_in_place(x) for x in trials] if one_by_one else try_cholesky(trials)[1]
    return np.logical_and(suspect, failed)


def _factor_in_place(matrix: NDArray[Any]) -> bool:
    """Whether it has a Cholesky factor. The diagonal and the upper triangle are overwritten."""
    from scipy.linalg import lapack

    factor = lapack.spotrf if matrix.dtype == np.float32 else lapack.dpotrf
    # Transposed, as LAPACK overwrites only column-major arrays.
    _, failed = factor(matrix.T, lower=True, clean=False, overwrite_a=True)
    return not failed and bool(np.isfinite(matrix.diagonal()).all())  # OpenBLAS lets NaN pass


def try_cholesky(matrices: NDArray[Any]) -> tuple[Floats, Flags]:
    """Lower Cholesky factors, and which matrices have none (their factor is 0)."""
    count = len(matrices)
    try:
        return np.asarray(np.linalg.cholesky(matrices), np.float64), np.zeros(count, np.bool_)
    except np.linalg.LinAlgError:
        if count == 1:
            return np.zeros(matrices.shape), np.ones(1, np.bool_)
    # numpy does not say which matrix failed, so look in each half.
    factors, failed = zip(*map(try_cholesky, np.array_split(matrices, 2)), strict=True)
    return np.concatenate(factors), np.concatenate(failed)
