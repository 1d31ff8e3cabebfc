"""The tail of one standard normal variable."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from rvwarehouse.arrays import Floats


def normal_log_p(z: ArrayLike) -> Floats:
    """log P(|Z| >= |z|), element by element."""
    log_p: Floats = np.minimum(np.log(2) + log_ndtr(-np.abs(np.asarray(z, np.float64))), 0.0)
    return log_p
