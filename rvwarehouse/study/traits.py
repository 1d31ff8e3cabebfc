"""A quantitative trait, and what is left of it when no variant has an effect."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from rvwarehouse.errors import UsageError


@dataclass(frozen=True)
class NullModel:
    """A trait fitted by its mean alone."""

    mean: float
    residuals: NDArray[np.float64]
    variance: float  # divided by N, as RAREMETALWORKER and rvtests do


def fit_null_model(values: NDArray[np.float64]) -> NullModel:
    _require_complete(values)
    if len(values) == 0 or values.min() == values.max():
        raise UsageError("The trait does not vary, so nothing can be associated with it.")
    return NullModel(float(values.mean()), values - values.mean(), float(values.var()))


def inverse_normal(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The normal quantile at (rank - 0.5) / N, with ties sharing their mean rank."""
    _require_complete(values)
    _, level, ties = np.unique(values, return_inverse=True, return_counts=True)
    quantiles: NDArray[np.float64] = ndtri((np.cumsum(ties) - ties / 2) / len(values))
    return quantiles[level]


def _require_complete(values: NDArray[np.float64]) -> None:
    if missing := np.count_nonzero(~np.isfinite(values)):
        raise UsageError(f"The trait is missing or infinite for {missing} of {len(values)} people.")
