"""Conditioning on correlations that are known only roughly.

With r off by e, a conditioned score is off by e z, for a conditioning variant's z, and its
variance 1 - r^2 by 2 r e. Near r = 1 those errors are all that is left, and their ratio is a false
hit. So what cannot be told from them is dropped, and the rest carries them as variance.
"""

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.projection import Projection, project
from rvwarehouse.stats.psd import outer, repair_indefinite, scaled, to_correlation, variances

_RESOLVED = 3  # a variance counts if it is this many times its error


def project_roughly(
    u: Floats, v: Floats, given_u: Floats, given_v: Floats, between: Floats, error: float
) -> Projection:
    """As `project`, where each correlation with a conditioning variant may be off by `error`."""
    given_r, given_sd = to_correlation(given_v)
    values, vectors = np.linalg.eigh(given_r)
    resolved = values > _RESOLVED * error * np.sqrt(given_r.shape[1])
    given_v = (vectors * (values * resolved)[:, None, :]) @ vectors.mT * outer(given_sd)
    rest = project(u, v, given_u, given_v, between)

    inverse = (vectors / np.where(resolved, values, np.inf)[:, None, :]) @ vectors.mT
    per_sd = 1 / np.where(given_sd > 0, given_sd, np.inf)[:, :, None]
    on_z = inverse * per_sd
    r, sd = to_correlation(v)
    slopes = np.abs(between @ on_z).sum(axis=2) / np.where(sd > 0, sd, np.inf)
    slack = error * slopes * np.maximum(slopes, 2)
    kept = variances(rest.v) > _RESOLVED * slack * sd**2
    rest_v, _ = repair_indefinite(rest.v * outer(kept * 1.0))

    # A sum of members can be a proxy where none is alone, so each carries the whole group's error.
    in_variance = np.linalg.norm(slack * kept, axis=1)
    in_score = error**2 * np.square(given_u[:, None, :] @ on_z).sum(axis=(1, 2))
    spread = sd * kept * np.sqrt(in_variance + in_score)[:, None]
    # Identical variants have the same error and others their own, which the cube of r expresses.
    rest_v += scaled(r * r * r, spread)

    # Of conditioning variants too alike to tell apart, any one may hold the whole signal.
    contrasts = vectors * ~resolved[:, None, :] * per_sd
    strongest = np.abs(given_u[:, :, None] * per_sd).max(axis=1, keepdims=True)
    shadow = between @ contrasts * strongest * kept[:, :, None]
    return Projection(rest.u * kept, rest_v + shadow @ shadow.mT, rest.chi_square)
