"""The distribution of one group's scores when there is no association: MVN(0, V)."""

import numpy as np
from numpy.typing import ArrayLike

from rvwarehouse.arrays import Floats
from rvwarehouse.errors import UsageError
from rvwarehouse.stats.psd import ROUNDING, to_correlation

_NO_SIGN = 1e-9  # a z this small may owe its sign to rounding


def checked_scores(u: ArrayLike, v: ArrayLike) -> tuple[Floats, Floats]:
    """Copies of a caller's scores and covariances, once they are known to fit each other."""
    scores = np.array(u, np.float64)
    if scores.ndim != 1 or not np.isfinite(scores).all():
        raise UsageError("u must be a vector of finite scores, one a variant.")
    return scores, checked_matrix("v", v, len(scores))


def checked_matrix(name: str, values: ArrayLike, size: int) -> Floats:
    """A copy of a caller's symmetric matrix, with a row and a column for each variant."""
    matrix = np.array(values, np.float64)
    if matrix.shape != (size, size):
        raise UsageError(f"{name} must have the shape {(size, size)}, not {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise UsageError(f"{name} must hold finite numbers.")
    if (np.abs(matrix - matrix.T) > ROUNDING * np.abs(matrix).max(initial=0)).any():
        raise UsageError(f"{name} must be symmetric.")
    return matrix


def null_factor(u: Floats, v: Floats) -> Floats:
    """F with F'F = V, so that a row of independent normals times F is a draw of the scores.

    It comes from the symmetric root of the correlations, which is unique and continuous even
    where V is singular, so a change in V's last digits does not amount to a new seed. Nor does
    a member with no variance, which gets no row, or a change of allele: see `_orientation`.
    Negative eigenvalues count as 0, as in the analytic tails.
    """
    varies = np.diagonal(v) > 0
    [correlation], [sd] = to_correlation(v[np.ix_(varies, varies)][None])
    values, vectors = np.linalg.eigh(correlation)
    # The root would make 1e-8 of an eigenvalue that is 0 but for rounding.
    noise = len(values) * np.finfo(np.float64).eps * values.max(initial=0)
    root = (vectors * np.sqrt(np.maximum(values - noise, 0))) @ vectors.T
    factor = np.zeros((len(sd), len(u)))
    factor[:, varies] = _orientation(u[varies] / sd, correlation)[:, None] * root * sd
    return factor


def _orientation(z: Floats, correlation: Floats) -> Floats:
    """A sign for each variant that turns with its allele, so that its draws turn with it too.

    V alone cannot give one, as a diagonal V is the same under every coding. The observed score
    can, or where that is 0, the scores correlated with it. Any signs leave F'F as it is.
    """
    leaning = np.where(np.abs(z) > _NO_SIGN, z, correlation @ z)
    return np.where(leaning < -_NO_SIGN, -1.0, 1.0)
