"""SKAT-O (Lee et al. 2012): the best test between SKAT and the burden, paying for the choice.

Let b be the burden's z. The weighted scores are `loading * b + rest`, with `rest` independent of
b. Given b, some Q passes its critical value just when SKAT's sum of squares passes one limit, so
p is a single integral over b. Lee et al. stand a central quadratic form in for that sum. Here it
keeps the means that b gives it.
"""

from functools import cache, reduce

import numpy as np
from scipy.special import ndtri_exp

from rvwarehouse.arrays import Flags, Floats
from rvwarehouse.stats.batching import slices
from rvwarehouse.stats.gene_tests.rho_grid import RhoGrid, grid_tails, rho_grids
from rvwarehouse.stats.model import Outcome, Stack, Statistic, Tuning
from rvwarehouse.stats.psd import ROUNDING, outer, variances
from rvwarehouse.stats.tails.noncentral import noncentral_log_p
from rvwarehouse.stats.tails.quadratic import quadratic_quantile

# The range of b widens with depth while the integrand's peaks do not, so strong signals need
# more nodes.
_NODES, _DEEP_NODES, _DEEP_LOG_P = 20, 256, -12.0
# A best p this near 1 has nothing left to pay.
_NEARLY_ONE = -1e-4


def run(stack: Stack, weights: Floats, tuning: Tuning) -> Outcome:
    """The chance that some rho does as well as the best one did, whose Q is the statistic."""
    q, log_p, rho = np.empty((3, len(stack.u)))
    for part, grid in rho_grids(stack, weights, tuning):
        each = grid.log_p()
        best = np.fmin.reduce(each, axis=1)
        # The lowest rho wins a tie, which the tails' last digits must not break.
        chosen = (each <= best[:, None] * (1 - 1e-9) + 1e-6).argmax(axis=1)
        q[part] = grid.q[np.arange(len(best)), chosen] * grid.scale**2
        log_p[part], rho[part] = _pay_for_choice(grid, best), grid.rho[chosen]
    q[np.isnan(log_p)] = rho[np.isnan(log_p)] = np.nan
    return Outcome(q, log_p, "quadrature", rho=rho)


def statistic(stack: Stack, weights: Floats, tuning: Tuning) -> Statistic:
    """Minus the log of the grid's smallest p."""
    tails = grid_tails(stack, weights, tuning)
    return lambda draws: -reduce(np.minimum, tails(draws))


def _pay_for_choice(grid: RhoGrid, best: Floats) -> Floats:
    if grid.rho.size == 1:
        return best
    total = variances(grid.covariance).sum(axis=1)
    explained = (grid.covariance.sum(axis=2) ** 2).sum(axis=1) / grid.burden_variance
    # Where the burden is everything (rank 1) or nothing (NaN), every rho is the same test.
    has_choice = (total - explained > ROUNDING * total) & (best < _NEARLY_ONE) & np.isfinite(best)
    log_p, deep = best.copy(), best < _DEEP_LOG_P
    for rows, nodes in ((has_choice & ~deep, _NODES), (has_choice & deep, _DEEP_NODES)):
        if rows.any():
            log_p[rows] = _union_log_p(grid, rows, best[rows], nodes)
    return np.clip(log_p, best, np.minimum(best + np.log(grid.rho.size), 0))


def _union_log_p(grid: RhoGrid, rows: Flags, best: Floats, nodes: int) -> Floats:
    """log P(the p of some rho is `best` or less)."""
    covariance, variance, spectra = (
        each[rows] for each in (grid.covariance, grid.burden_variance, grid.spectra)
    )
    groups, rhos, size = spectra.shape
    rho = grid.rho[:rhos, None]
    critical = quadratic_quantile(best.repeat(rhos), spectra.reshape(-1, size))
    critical = critical.reshape(groups, rhos, 1)
    loading = covariance.sum(axis=2) / np.sqrt(variance)[:, None]
    rest, axes = np.linalg.eigh(covariance - outer(loading))
    shift = (loading[:, None, :] @ axes) ** 2

    has_burden = grid.rho[-1] == 1
    b, log_mass = _burden_nodes(best, nodes, has_burden)
    log_p = np.empty(groups)
    for part in slices(groups, b.shape[1] * size * 4):
        square = b[part] ** 2
        burden = (variance[part, None] * square)[:, None, :]
        limit = ((critical[part] - rho * burden) / (1 - rho)).min(axis=1)
        given_b = noncentral_log_p(
            limit.ravel(),
            rest[part].repeat(b.shape[1], axis=0),
            (shift[part] * square[:, :, None]).reshape(-1, size),
        )
        log_p[part] = np.logaddexp.reduce(given_b.reshape(limit.shape) + log_mass[part], axis=1)
    return np.logaddexp(log_p, best) if has_burden else log_p


def _burden_nodes(best: Floats, nodes: int, has_burden: bool) -> tuple[Floats, Floats]:
    """Values of |b|, and the log of the probability that each stands for.

    Beyond its own critical value the burden decides, if it is in the grid. If not, a second panel
    runs on until e^-10 of that tail is left.
    """
    points, widths = _unit_quadrature(nodes)
    edge = -ndtri_exp(best - np.log(2))[:, None]
    b, width = edge * points, edge * widths
    if not has_burden:
        beyond = np.sqrt(edge**2 + 20) - edge
        b, width = np.hstack([b, edge + beyond * points]), np.hstack([width, beyond * widths])
    return b, np.log(width * np.sqrt(2 / np.pi)) - b * b / 2


@cache
def _unit_quadrature(nodes: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on (0, 1)."""
    points, widths = np.polynomial.legendre.leggauss(nodes)
    return (points + 1) / 2, widths / 2
