"""The tail of SKAT with any kernel."""

import numpy as np
from numpy.typing import ArrayLike

from rvwarehouse.errors import UsageError
from rvwarehouse.stats.null import checked_matrix, checked_scores, null_factor
from rvwarehouse.stats.psd import ROUNDING
from rvwarehouse.stats.tails.quadratic import quadratic_log_p


def kernel_log_p(kernel: ArrayLike, u: ArrayLike, v: ArrayLike) -> float:
    """log P(U'KU >= u'Ku) for U from MVN(0, v), and a positive semi-definite kernel K (m, m).

    The result is NaN where U'KU has no variance.
    """
    scores, covariance = checked_scores(u, v)
    matrix = checked_matrix("The kernel", kernel, len(scores))
    variances = np.diagonal(covariance)
    scores[variances <= 0] = 0
    factor = null_factor(scores, covariance)
    eigenvalues = np.linalg.eigvalsh(factor @ matrix @ factor.T)
    rounding = ROUNDING * (np.abs(np.diagonal(matrix)) @ variances)
    if eigenvalues.min(initial=0) < -rounding:
        raise UsageError(
            "The kernel is not positive semi-definite. `monte_carlo_p` takes any statistic."
        )
    if eigenvalues.sum() <= rounding:
        return np.nan
    return float(quadratic_log_p(scores @ matrix @ scores, eigenvalues))
