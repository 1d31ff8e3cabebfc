"""The tests between SKAT and the burden: Q = (1 - rho) sum(z^2) + rho sum(z)^2, with z = w U."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.batching import slices
from rvwarehouse.stats.gene_tests.weighting import unit_weights, variance_or_nan
from rvwarehouse.stats.model import Stack, Tuning
from rvwarehouse.stats.psd import outer, scaled, variances
from rvwarehouse.stats.tails.between import between_log_p
from rvwarehouse.stats.tails.normal import normal_log_p
from rvwarehouse.stats.tails.quadratic import quadratic_log_p
from rvwarehouse.stats.tails.tail_table import tabulate_tail

# From this many variants, one reduction for each group beats numpy's batched eigenvalues.
_REDUCE_FROM = 48


@dataclass(frozen=True)
class RhoGrid:
    """Each group's test at each rho, with weights scaled to a largest of 1."""

    rho: Floats  # (rhos,)
    weights: Floats  # (groups, variants)
    scale: Floats  # (groups,): what the weights were divided by
    covariance: Floats  # (groups, variants, variants), of z
    burden_variance: Floats  # (groups,), NaN where the terms cancel
    burden_z: Floats  # (groups,)
    q: Floats  # (groups, rhos)

    @cached_property
    def spectra(self) -> Floats:
        """(groups, rhos below 1, variants): the eigenvalues of each Q."""
        rho = self.rho[self.rho < 1]
        return _spectra(self.covariance, rho) * (1 - rho)[:, None]

    def log_p(self) -> Floats:
        """(groups, rhos)."""
        return self._with_burden(quadratic_log_p(self.q[:, self.rho < 1], self.spectra))

    def log_p_alone(self) -> Floats:
        """The same for a test that needs no `spectra`: most groups then take only two of them."""
        rho = self.rho[self.rho < 1]
        if rho.size <= 2 or not self.covariance.size:
            return self.log_p()
        q, odds = self.q[:, self.rho < 1] / (1 - rho), rho / (1 - rho)
        first, last = _spectra(self.covariance, rho[[0, -1]]).swapaxes(0, 1)
        log_p = between_log_p(q, (odds - odds[0]) / (odds[-1] - odds[0]), first, last)
        left = np.isnan(log_p).any(axis=1)
        log_p[left] = quadratic_log_p(q[left], _spectra(self.covariance[left], rho))
        return self._with_burden(log_p)

    def _with_burden(self, log_p: Floats) -> Floats:
        return np.column_stack([log_p, normal_log_p(self.burden_z)]) if 1 in self.rho else log_p


def rho_grids(stack: Stack, weights: Floats, tuning: Tuning) -> Iterator[tuple[slice, RhoGrid]]:
    """The grid for one run of groups after another, so that memory stays bounded."""
    rho = np.unique(np.asarray(tuning.rho, np.float64))
    unit, scale = unit_weights(stack, weights)
    groups, size = unit.shape
    for part in slices(groups, size * size):
        w = unit[part]
        z, covariance = w * stack.u[part], scaled(stack.v[part], w)
        burden = z.sum(axis=1)
        variance = variance_or_nan(covariance.sum(axis=(1, 2)), variances(covariance).sum(axis=1))
        if stack.burden_z is not None:
            burden = np.nan_to_num(stack.burden_z[part] * np.sqrt(variance))
        q = np.outer((z * z).sum(axis=1), 1 - rho) + np.outer(burden**2, rho)
        yield (
            part,
            RhoGrid(rho, w, scale[part], covariance, variance, burden / np.sqrt(variance), q),
        )


def grid_tails(stack: Stack, weights: Floats, tuning: Tuning) -> Callable[[Floats], list[Floats]]:
    """For one group, a function from draws (n, m) to log p (n,) at each rho that has a test.

    If none has, there is a single row of NaN.
    """
    ((_, grid),) = rho_grids(stack, weights, tuning)
    w, spectra = grid.weights[0], [*grid.spectra[0], grid.burden_variance]
    tested = np.flatnonzero(~np.isnan(grid.log_p()[0]))
    tails = [(grid.rho[index], tabulate_tail(spectra[index])) for index in tested]
    if not tails:
        return lambda draws: [np.full(len(draws), np.nan)]

    def log_p(draws: Floats) -> list[Floats]:
        skat, burden = (draws * draws) @ (w * w), (draws @ w) ** 2
        return [tail((1 - rho) * skat + rho * burden) for rho, tail in tails]

    return log_p


def _spectra(covariance: Floats, rho: Floats) -> Floats:
    """The eigenvalues of Q / (1 - rho), at each rho below 1.

    With the burden as the first axis, that is a sum of squares with that axis stretched.
    """
    groups, size, _ = covariance.shape
    spectra = np.zeros((groups, rho.size, size))
    if not spectra.size:
        return spectra
    if size >= _REDUCE_FROM:
        for own, matrix in zip(spectra, covariance, strict=True):
            # Members with no variance only add zeros. LAPACK needs two rows, whatever they hold.
            if 2 <= (used := np.flatnonzero(matrix.diagonal())).size < size:
                matrix = matrix.take(used, axis=0).take(used, axis=1)
            own[:, -len(matrix) :] = _reduced_spectra(matrix, rho)
    else:
        axes = np.ones((rho.size, size))
        axes[:, 0] = _stretch(size, rho)
        spectra[:] = np.linalg.eigvalsh(_burden_first(covariance)[:, None] * outer(axes))
    return spectra


def _stretch(size: int, rho: Floats) -> Floats:
    return np.sqrt(1 + size * rho / (1 - rho))


def _reflection(covariance: Floats) -> tuple[Floats, Floats]:
    """a and b such that V - ab' - ba' is V reflected, with its first axis along (1, ..., 1)."""
    size = covariance.shape[-1]
    normal = np.ones(size)
    normal[0] += np.sqrt(size)
    normal *= np.sqrt(2 / (normal @ normal))
    image = covariance @ normal
    return image - (image @ normal / 2)[..., None] * normal, normal


def _burden_first(covariance: Floats) -> Floats:
    image, normal = _reflection(covariance)
    change = image[:, :, None] * normal
    turned: Floats = covariance - change
    turned -= change.mT
    return turned


def _reduced_spectra(covariance: Floats, rho: Floats) -> Floats:
    """Reduction to tridiagonal form leaves the first axis alone, so one serves every stretch."""
    from scipy.linalg import blas, lapack

    size = len(covariance)
    turned = blas.dsyr2(-1.0, *_reflection(covariance), a=covariance.T, lower=1)
    _, diagonal, beside, _, _ = lapack.dsytrd(turned, lower=1, lwork=16 * size, overwrite_a=True)
    corner, edge, spectra = diagonal[0], beside[0], np.empty((rho.size, size))
    for spectrum, stretch in zip(spectra, _stretch(size, rho).tolist(), strict=True):
        diagonal[0], beside[0] = corner * stretch**2, edge * stretch
        spectrum[:], failed = lapack.dsterf(diagonal, beside)
        if failed:
            raise np.linalg.LinAlgError("Eigenvalues did not converge")
    return spectra
