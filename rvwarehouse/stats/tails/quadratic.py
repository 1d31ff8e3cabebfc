"""The tail of a weighted sum of chi-squares, by a contour integral through the saddle point.

With the eigenvalues l scaled to a largest of 1, and x half of q on that scale, let

    g(s) = -sum(log(1 - l s)) / 2 - s x - log(s).

The integral of exp(g) / (2 pi i) along an upward path is P(Q > q) if the path crosses the real
axis in (0, 1), and -P(Q <= q) if it crosses below 0. Through the saddle point the integrand
hardly oscillates, so the relative error is small however small the result.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri_exp

from rvwarehouse.arrays import Flags, Floats
from rvwarehouse.stats.batching import slices
from rvwarehouse.stats.tails.contour import Hyperbola

_PATH = Hyperbola(n_nodes=48, step=0.115, lean=0.5)  # in units of the saddle's width

# Below this x, p is 1. Above that, the saddle point rounds to 1, and log p falls as -x.
_SMALLEST_X, _LARGEST_X = 1e-100, 1e13
_MOST_SADDLE_STEPS = 100
_MOST_QUANTILE_STEPS = 30
_WORKING_ARRAYS = 4


def quadratic_log_p(q: ArrayLike, eigenvalues: ArrayLike) -> Floats:
    """log P(sum of eigenvalue * chi-square(1) >= q), for q (...) and eigenvalues (..., m).

    Eigenvalues of 0 or less count for nothing. The result is NaN where none is positive.
    """
    spectra = np.atleast_1d(np.asarray(eigenvalues, np.float64))
    shape, size = np.broadcast_shapes(np.shape(q), spectra.shape[:-1]), spectra.shape[-1]
    points = np.broadcast_to(np.asarray(q, np.float64), shape).ravel()
    spectra = np.broadcast_to(spectra, (*shape, size)).reshape(points.size, size)
    largest = spectra.max(axis=1, initial=0)
    defined = np.flatnonzero((largest > 0) & ~np.isnan(points))
    log_p = np.full(points.size, np.nan)
    for part in slices(defined.size, max(size, _PATH.nodes.size) * _WORKING_ARRAYS):
        rows = defined[part]
        scaled = np.maximum(spectra[rows], 0) / largest[rows, None]
        log_p[rows] = _scaled_log_p(points[rows] / largest[rows] / 2, scaled)
    return log_p.reshape(shape)


def quadratic_quantile(log_p: Floats, spectra: Floats) -> Floats:
    """The q with this upper tail, to within 1% of p, for log_p (n,) below 0 and spectra (n, m).

    The normal deviate with the same tail is concave in sqrt(q), by Ehrhard's inequality, and
    nearly straight. So the secant method needs a step or two at any depth.
    """
    largest = spectra.max(axis=1)
    scaled = np.maximum(spectra, 0) / largest[:, None]
    target = -ndtri_exp(log_p)
    root, slope = _guess_root(target, scaled)
    # The step that follows the last evaluation removes most of what this allows.
    tolerance = np.minimum(0.02, -log_p / 10) - 1e-12 * log_p
    rows = np.arange(len(root))
    miss = step = np.zeros(0)
    for _ in range(_MOST_QUANTILE_STEPS):
        found = np.minimum(quadratic_log_p(root[rows] ** 2, scaled[rows]), -1e-300)
        before, miss = miss, target[rows] + ndtri_exp(found)
        if before.size:
            slope = np.maximum((before - miss) / step, 1)
        step = np.maximum(miss / slope, -root[rows] / 2)
        root[rows] += step
        far = np.abs(found - log_p[rows]) > tolerance[rows]
        if not far.any():
            break
        rows, miss, step = rows[far], miss[far], step[far]
    quantile: Floats = root**2 * largest
    return quantile


def _guess_root(deviate: Floats, spectra: Floats) -> tuple[Floats, Floats]:
    """sqrt(q) and the deviate's slope there, from a chi-square with the same three moments."""
    first, second, third = ((spectra**power).sum(axis=1) for power in (1, 2, 3))
    scale, freedom = third / second, second**3 / third**2
    # Wilson and Hilferty: the cube root of a chi-square is nearly normal.
    sd = np.sqrt(2 / (9 * freedom))
    cube_root = np.maximum(1 - sd**2 + sd * deviate, 0.1)
    root = np.sqrt(np.maximum(first + scale * freedom * (cube_root**3 - 1), first * 1e-3))
    return root, np.maximum(2 * root / (3 * scale * freedom * cube_root**2 * sd), 1)


def _scaled_log_p(x: Floats, spectra: Floats) -> Floats:
    near = np.clip(x, _SMALLEST_X, _LARGEST_X)
    upper = near > spectra.sum(axis=1) / 2
    log_p = _log_integral(near, spectra, _saddle_point(near, spectra, upper))
    log_p[~upper] = np.log1p(-np.exp(log_p[~upper]))
    return np.where(x > _SMALLEST_X, log_p - np.maximum(x - near, 0), 0.0)


def _saddle_point(x: Floats, spectra: Floats, upper: Flags) -> Floats:
    """The root of g', in (0, 1) where `upper` and below 0 elsewhere.

    Each step stands one pole in for sum(l / (1 - l s)) / 2, with the same value and slope. That
    never overstates the sum, so the steps approach the root from the right and cannot pass it.
    """
    s = _one_pole_root(x, np.full_like(x, 0.5), np.ones_like(x), upper)
    moving = np.ones_like(upper)
    for _ in range(_MOST_SADDLE_STEPS):
        gaps = 1 - spectra * s[:, None]
        terms = spectra / gaps
        squares = (terms * terms).sum(axis=1)
        residue = terms.sum(axis=1) ** 2 / squares / 2
        following = _one_pole_root(x, residue, (terms / gaps).sum(axis=1) / squares, upper)
        # A row stops by itself, so that its result does not depend on its neighbours.
        moving &= (following - s) ** 2 * (squares / 2 + 1 / s**2) > 1e-4
        if not moving.any():
            break
        s = np.where(moving, following, s)
    return s


def _one_pole_root(x: Floats, residue: Floats, pole: Floats, upper: Flags) -> Floats:
    """Solve residue / (pole - s) = x + 1 / s, a quadratic with one root of each sign."""
    b = residue + 1 - x * pole
    half_sum = -(b + np.copysign(np.sqrt(b * b + 4 * x * pole), b)) / 2
    return np.where((half_sum > 0) == upper, half_sum / x, -pole / half_sum)


def _log_integral(x: Floats, spectra: Floats, saddle: Floats) -> Floats:
    """The log of the integral's size, with exp(g) at the saddle point taken out in logs."""
    gaps = 1 - spectra * saddle[:, None]
    terms = spectra / gaps
    width = 1 / np.sqrt((terms * terms).sum(axis=1) / 2 + 1 / saddle**2)
    log_product = _PATH.log_product(terms * width[:, None])
    offset = width[:, None] * _PATH.nodes
    integrand = np.exp(-log_product / 2 - offset * x[:, None])
    integrand /= 1 + offset / saddle[:, None]
    area = (integrand * _PATH.steps).imag.sum(axis=1) * width / (np.pi * np.abs(saddle))
    log_size: Floats = np.log(area) - np.log(gaps).sum(axis=1) / 2 - saddle * x
    return log_size
