"""U and V of one trait, by meta-analysis and by one regression on everyone."""

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.simulation.populations import study_slices
from rvwarehouse.stats.projection import project
from verification.groups import Group, covariance


def meta(group: Group, y: Floats, given: Floats | None = None) -> tuple[Floats, Floats]:
    """Sum the studies' summaries, each conditioned by the product on the genotypes `given`."""
    total_u, total_v = 0.0, 0.0
    for study in study_slices(group.sizes):
        g, n = group.genotypes[:, study], study.stop - study.start
        residuals, variance = y[study] - y[study].mean(), y[study].var()
        u, v = g @ residuals / variance, covariance(g, [n]) / variance
        if given is not None:
            c = given[None, study] - given[study].mean()
            shared = u, v, c @ residuals / variance, c @ c.T / variance, g @ c.T / variance
            rest = project(*(each[None] for each in shared))
            unexplained = 1 - rest.chi_square[0] / n
            u, v = rest.u[0] / unexplained, rest.v[0] / unexplained
        total_u, total_v = total_u + u, total_v + v
    return total_u, total_v


def joint(
    group: Group, y: Floats, given: Floats | None = None, *, by_study: bool = True
) -> tuple[Floats, Floats]:
    """One null model for all people, with one variance, and the study and `given` as covariates.

    Without `by_study` there is one intercept, so differences between populations confound it.
    """
    sizes = group.sizes if by_study else [len(y)]
    intercepts = np.eye(len(sizes)).repeat(sizes, axis=0)
    basis, _ = np.linalg.qr(intercepts if given is None else np.column_stack([intercepts, given]))
    residuals = y - basis @ (basis.T @ y)
    g = group.genotypes.astype(np.float64)
    explained, variance = g @ basis, residuals.var()
    return g @ residuals / variance, ((g @ g.T).toarray() - explained @ explained.T) / variance
