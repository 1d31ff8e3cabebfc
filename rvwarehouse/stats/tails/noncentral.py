"""The tail of a sum of squared normals that have means, by a saddle-point approximation.

Half the sum, with variances v and squared means d, has the cumulant generating function

    K(t) = sum(t d / (1 - v t) - log(1 - v t)) / 2.
"""

import numpy as np
from scipy.special import log_ndtr

from rvwarehouse.arrays import Floats

_MOST_STEPS = 40


def noncentral_log_p(q: Floats, variances: Floats, squared_means: Floats) -> Floats:
    """log P(sum of squares >= q), by Barndorff-Nielsen's r*, for q (n,) and terms (n, m).

    It is least accurate for a single central square, where p = 1e-4 comes out 8% too large.
    The variances ascend, and the last is positive.
    """
    largest = variances[:, -1:]
    # With some variance in every term, each positive q has a saddle point.
    v, d = np.maximum(variances / largest, 1e-12), squared_means / largest
    t = _saddle_point(np.maximum(q / largest[:, 0], 1e-12), v, d)
    # At the mean r* is 0 / 0, so step just aside.
    near = 1e-4 / np.sqrt((v * (v / 2 + d)).sum(axis=1))
    t = np.where(np.abs(t) < near, near, t)
    tilt = v * t[:, None]
    inverse = 1 / (1 - tilt)
    tilted, pull = v * inverse, d * inverse**2
    deviance = (tilt * (inverse + pull * t[:, None]) + np.log1p(-tilt)).sum(axis=1)
    signed_root = np.sign(t) * np.sqrt(deviance)
    wald = t * np.sqrt((tilted * (tilted / 2 + pull)).sum(axis=1))
    log_p: Floats = log_ndtr(-signed_root - np.log(wald / signed_root) / signed_root)
    return log_p


def _saddle_point(q: Floats, v: Floats, d: Floats) -> Floats:
    """Solve 2 K'(t) = q by Newton's method on 1 / sqrt(K'), which is concave.

    After the first step, each approaches the root from the right and cannot pass it.
    """
    # The last term alone reaches q here, short of the pole at 1.
    ceiling = 1 - (1 + np.sqrt(1 + 4 * d[:, -1] * q)) / (2 * q)
    t: Floats = np.minimum(ceiling, 0)
    rows = np.arange(len(q))
    for _ in range(_MOST_STEPS):
        inverse = 1 / (1 - v * t[rows, None])
        tilted, pull = v * inverse, d * inverse**2
        mean = np.einsum("ij->i", tilted + pull)
        slope = np.einsum("ij,ij->i", tilted, tilted + 2 * pull)
        step = 2 * mean * (1 - np.sqrt(mean / q[rows])) / slope
        t[rows] = np.minimum(t[rows] + step, ceiling[rows])
        far = step**2 * slope > 1e-6
        if not far.any():
            break
        rows, v, d = rows[far], v[far], d[far]
    return t
