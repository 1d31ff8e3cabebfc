"""Adjust one study's scores for the conditioning variants. Studies are summed only afterwards."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.analysis.coarse_ld import project_roughly
from rvwarehouse.stats.model import Floats
from rvwarehouse.stats.projection import project
from rvwarehouse.stats.psd import variances
from rvwarehouse.store.panel import Panel

Index = NDArray[np.intp]
Flags = NDArray[np.bool_]

OUT_OF_REACH = "conditioning variant outside the covariance window:"

# Allowed for the difference between a trait's correlations and those that stand in for them.
_RESCALING_ERROR = 1e-3


@dataclass(frozen=True)
class Adjusted:
    u: Floats
    v: Floats
    out_of_reach: Flags  # (groups, conditioning): a pair with it is unknown, and counted as 0


def adjust(panel: Panel, study: int, index: Index, given: Index, u: Floats, v: Floats) -> Adjusted:
    """`index` and `given` number each group's members and conditioning variants in the panel."""
    correlations = panel.correlations[study]
    if correlations is None:
        return Adjusted(u, v, np.zeros(given.shape, np.bool_))
    sd = np.sqrt(variances(v))
    given_sd = np.sqrt(panel.v[study, given]) * correlations.covered[given]
    given_v, _ = correlations.covariances(given, given, given_sd, given_sd)
    between, unknown = correlations.covariances(index, given, sd, given_sd)
    known = u, v, panel.u[study, given], given_v, between
    error = correlations.step / 2 + _RESCALING_ERROR * panel.studies[study].rescaled
    rest = project_roughly(*known, error) if error else project(*known)

    # What the conditioning variants explain is no longer part of the residual variance.
    unexplained = np.ones(len(index))
    if panel.studies[study].trait_type == "quantitative":
        n = panel.studies[study].n
        unexplained = np.maximum(n - rest.chi_square, 1) / n
    out_of_reach = np.asarray(unknown.any(axis=1))
    np.divide(rest.v, unexplained[:, None, None], out=rest.v)
    return Adjusted(rest.u / unexplained[:, None], rest.v, out_of_reach)


def unusable(panel: Panel) -> Flags:
    """(studies, variants): where a study cannot adjust. One with no carrier has no need to."""
    covered = np.zeros(panel.v.shape, np.bool_)
    for study, correlations in enumerate(panel.correlations):
        if correlations is not None:
            covered[study] = correlations.covered
    return np.asarray((panel.an == 0) | ((panel.v > 0) & ~covered))
