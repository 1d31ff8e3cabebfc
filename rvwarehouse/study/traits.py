"""The inverse-normal transformation of a trait."""

import numpy as np
from scipy.special import ndtri

from rvwarehouse.arrays import Floats
from rvwarehouse.errors import UsageError


def inverse_normal(values: Floats) -> Floats:
    """The normal quantile at (rank - 0.5) / N, with ties sharing their mean rank."""
    if missing := np.count_nonzero(~np.isfinite(values)):
        raise UsageError(f"The trait is missing or infinite for {missing} of {len(values)} people.")
    _, level, ties = np.unique(values, return_inverse=True, return_counts=True)
    quantiles: Floats = ndtri((np.cumsum(ties) - ties / 2) / len(values))
    return quantiles[level]
