"""ACAT (Liu and Xie 2020): p-values, however dependent, combined as Cauchy variables."""

import numpy as np
from numpy.typing import ArrayLike

from rvwarehouse.stats.model import Floats

# A p of 1 is a Cauchy variable of minus infinity, which would outweigh any signal. At this cap
# it offsets one p of 0.001, and no more.
LARGEST_P = 0.999


def cauchy_log_p(log_p: ArrayLike, weights: ArrayLike | None = None) -> Floats:
    """The log of the upper Cauchy tail at the weighted mean of cot(pi p), along the last axis.

    A p above 0.999 counts as 0.999, but the result is never below the smallest p. Entries that
    are NaN or have no positive weight are skipped, and the result is NaN where none is left.
    """
    logs, given = np.broadcast_arrays(
        np.atleast_1d(np.asarray(log_p, np.float64)),
        np.asarray(1.0 if weights is None else weights, np.float64),
    )
    used = ~np.isnan(logs) & (given > 0)
    shares = np.where(used, given, 0.0)
    logs = np.where(used, logs, 0.0)
    smallest = logs.min(axis=-1, initial=0.0)
    capped = np.minimum(logs, np.log(LARGEST_P))
    p = np.exp(capped)
    with np.errstate(invalid="ignore", divide="ignore"):
        # Each cotangent is multiplied by the smallest p, so that none overflows.
        terms = np.exp(smallest[..., None] - capped) * np.cos(np.pi * p) / (np.pi * np.sinc(p))
        mean = (shares * terms).sum(axis=-1) / shares.sum(axis=-1)
        unit = np.exp(smallest)
        combined = np.where(
            unit < 1e-9 * mean,
            smallest - np.log(np.pi * mean),
            np.log(np.arctan2(unit, mean) / np.pi),
        )
    return np.where(np.isneginf(smallest), -np.inf, np.maximum(combined, smallest))
