"""A stand-in for the eigenvalues of a matrix that is too large to decompose.

The leading eigenvalues, which decide a deep tail, are found one by one. The rest get their spread
from Lanczos quadrature on random vectors, and are given their exact sum and sum of squares, so a
quadratic form keeps its mean and variance.
"""

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.batching import slices

_BLOCK, _STEPS = 64, 6
_PROBES, _PROBE_STEPS = 32, 4
_SEED = 20180501
_NEGLIGIBLE = 1e-12  # of the largest


def matched_spectrum(v: Floats, w: Floats) -> Floats:
    """For WVW, with v (m, m) and weights w (m,). It makes no copy of v."""
    diagonal = np.diagonal(v) * w * w
    if not diagonal.max() > 0:
        return np.zeros(1)
    random = np.random.default_rng(_SEED)
    # V is nearly diagonal, so start at its largest entries, and at random for what LD hides.
    start = random.standard_normal((_BLOCK, len(v))) * np.sqrt(diagonal / diagonal.sum())
    largest = np.argsort(-diagonal, kind="stable")[: _BLOCK // 2]
    start[: len(largest)] = np.arange(len(v)) == largest[:, None]
    basis, projected = _krylov(v, w, start, _STEPS, outside=start[:0])
    leading = np.asarray(np.linalg.eigvalsh(projected), np.float64)

    count = int(np.count_nonzero(diagonal)) - len(leading)
    total = diagonal.sum() - leading.sum()
    if count <= 0 or total < _NEGLIGIBLE * leading[-1]:
        return leading
    probes = random.standard_normal((_PROBES, len(v))) * (diagonal > 0)
    _, projected = _krylov(v, w, probes, _PROBE_STEPS, outside=basis)
    squares = sum((w * w)[part] @ (v[part] ** 2 @ (w * w)) for part in slices(len(v), len(v)))
    rest = _with_moments(_quantiles(projected, count), total, squares - (leading**2).sum())
    return np.concatenate([leading, rest])


def _krylov(
    v: Floats, w: Floats, start: Floats, steps: int, outside: Floats
) -> tuple[Floats, Floats]:
    """Orthonormal rows for a block Krylov space orthogonal to `outside`, and WVW within it."""
    basis, images = outside, start[:0]
    for _ in range(steps):
        block = _new_directions(start, basis)
        start = (block * w) @ v * w
        basis, images = np.vstack([basis, block]), np.vstack([images, start])
    basis = basis[len(outside) :]
    return basis, images @ basis.T


def _new_directions(vectors: Floats, basis: Floats) -> Floats:
    """Orthonormal rows for what the vectors add to the basis. A second pass removes rounding."""
    for _ in range(2):
        floor = _NEGLIGIBLE * (vectors * vectors).sum(axis=1).max(initial=0)
        vectors = vectors - vectors @ basis.T @ basis
        values, axes = np.linalg.eigh(vectors @ vectors.T)
        kept = values > floor
        vectors = (axes[:, kept] / np.sqrt(values[kept])).T @ vectors
    return vectors


def _quantiles(projected: Floats, count: int) -> Floats:
    """So many eigenvalues, spread as the probes saw them."""
    nodes, axes = np.linalg.eigh(projected)
    shares = (axes[:_PROBES] ** 2).sum(axis=0).cumsum()
    values: Floats = nodes[np.searchsorted(shares, (np.arange(count) + 0.5) / count * shares[-1])]
    return values


def _with_moments(values: Floats, total: float, squares: float) -> Floats:
    """Shift and stretch the values to this sum and this sum of squares."""
    mean, spread = total / len(values), values.std()
    wanted = np.sqrt(max(squares / len(values) - mean * mean, 0))
    stretch = wanted / spread if spread > _NEGLIGIBLE * mean else 0.0
    moved: Floats = mean + (values - values.mean()) * stretch
    return moved
