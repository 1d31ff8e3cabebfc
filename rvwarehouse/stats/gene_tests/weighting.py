"""What every test does with its weights before it starts."""

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.errors import UsageError
from rvwarehouse.stats.model import Stack
from rvwarehouse.stats.psd import ROUNDING, variances


def unit_weights(stack: Stack, weights: Floats) -> tuple[Floats, Floats]:
    """Weights scaled to a largest size of 1 in each group, and each group's divisor.

    The scaling keeps squares in range. Members with no variance get no weight.
    """
    informative = np.where(variances(stack.v) > 0, weights, 0.0)
    if not np.isfinite(informative).all():
        raise UsageError("Weights must be finite numbers.")
    largest = np.abs(informative).max(axis=1, initial=0)
    scale = np.where(largest > 0, largest, 1.0)
    return informative / scale[:, None], scale


def variance_or_nan(variance: Floats, if_independent: Floats) -> Floats:
    """The variance of a weighted sum, or NaN where its terms cancel to within rounding."""
    return np.where(variance > ROUNDING * if_independent, variance, np.nan)
