"""VT's tail with thousands of thresholds: sample some of them, and correct for the others.

Neighbouring thresholds exceed together, in clumps. Siegmund's formula gives the expected number
of clumps from the correlations of neighbours alone. The thinned row of thresholds is sampled at
the level where it has as many clumps as the full row has at the statistic.
"""

import numpy as np
from scipy.special import erf

from rvwarehouse.arrays import Floats, Index
from rvwarehouse.stats.psd import to_correlation
from rvwarehouse.stats.tails.max_normal import max_normal_log_p
from rvwarehouse.stats.tails.normal import normal_log_p

_KEPT = 400
_MATCHING_STEPS = 4
_MOST_ALIKE = 1 - 1e-12
_LOWEST_LEVEL = 1.0  # below it, exceeding is not rare enough to come in clumps


def thinned_log_p(z: float, covariance: Floats, thresholds: Index) -> float:
    """log P(max |Z_i| >= |z|), over these rows of the burdens' covariance matrix."""
    steps = _steps(covariance, thresholds)
    # Evenly spaced in the distance over which the burdens lose their correlation.
    distance = np.concatenate([[0], np.minimum(steps**2, 1).cumsum()])
    places = np.searchsorted(distance, np.linspace(0, distance[-1], _KEPT))
    kept = thresholds[np.unique(places)]
    kept_steps = _steps(covariance, kept)

    t = level = abs(z)
    wanted = _log_clumps(t, steps)
    if t > _LOWEST_LEVEL:
        for _ in range(_MATCHING_STEPS):
            level = max(level + (_log_clumps(level, kept_steps) - wanted) / level, _LOWEST_LEVEL)
    correlation, _ = to_correlation(covariance[np.ix_(kept, kept)][None])
    return float(max(max_normal_log_p(level, correlation[0]), normal_log_p(t)))


def _steps(covariance: Floats, thresholds: Index) -> Floats:
    """sqrt((1 - rho) / (1 + rho)) for each threshold and the next."""
    sd = np.sqrt(covariance[thresholds, thresholds])
    rho = covariance[thresholds[:-1], thresholds[1:]] / (sd[:-1] * sd[1:])
    rho = np.clip(rho, -_MOST_ALIKE, _MOST_ALIKE)
    steps: Floats = np.sqrt((1 - rho) / (1 + rho))
    return steps


def _log_clumps(t: float, steps: Floats) -> float:
    """With Siegmund and Yakir's form of the overshoot correction, each step adds 0 to 1 clumps."""
    x = max(t, _LOWEST_LEVEL) * steps
    central, density = erf(x / np.sqrt(2)) / 2, np.exp(-x * x / 2) / np.sqrt(2 * np.pi)
    added = 2 * x * central / (x * (central + 0.5) + density)
    return float(normal_log_p(t) + np.log1p(added.sum()))
