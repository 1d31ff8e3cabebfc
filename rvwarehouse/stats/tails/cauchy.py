"""ACAT (Liu and Xie 2020): p-values, however dependent, combined as Cauchy variables."""

import numpy as np
from numpy.typing import ArrayLike

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.model import Outcome

# A p of 1 is a Cauchy variable of minus infinity, which would outweigh any signal. At this cap
# it offsets one p of 0.001, and no more.
_LARGEST_P = 0.999
_SMALLEST_P = 1e-300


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
    capped = np.minimum(logs, np.log(_LARGEST_P))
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


def cauchy_variable(p: Floats) -> Floats:
    """cot(pi p), the Cauchy variable with this upper tail, for p held within 1e-300 and 0.999."""
    variable: Floats = 1 / np.tan(np.pi * np.clip(p, _SMALLEST_P, _LARGEST_P))
    return variable


def cauchy_outcome(log_p: Floats, weights: Floats | None = None) -> Outcome:
    """The outcome of a test that combines p-values, (groups, terms)."""
    combined = cauchy_log_p(log_p, weights)
    return Outcome(cauchy_variable(np.exp(combined)), combined, "cauchy")
