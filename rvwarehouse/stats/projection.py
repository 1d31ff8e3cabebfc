"""Conditioning: what is left of scores once other variants have explained their share."""

from dataclasses import dataclass

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.psd import ROUNDING, to_correlation, variances

# A share of variance below this cannot be told from the rounding of the studies' files.
_UNRESOLVED = 10 * ROUNDING


@dataclass(frozen=True)
class Projection:
    """A variant that is wholly explained has a zero score and a zero row."""

    u: Floats  # (groups, variants)
    v: Floats  # (groups, variants, variants)
    chi_square: Floats  # (groups,): the joint test of the conditioning variants


def project(u: Floats, v: Floats, given_u: Floats, given_v: Floats, between: Floats) -> Projection:
    """Regress the conditioning variants out. `between` is (groups, variants, conditioning)."""
    correlation, sd = to_correlation(given_v)
    inverse_sd = 1 / np.where(sd > 0, sd, np.inf)
    values, vectors = np.linalg.eigh(correlation)
    # A root of the pseudo-inverse, so that collinear conditioning variants count once.
    root = vectors / np.sqrt(np.where(values > _UNRESOLVED, values, np.inf))[:, None, :]
    z = (given_u * inverse_sd)[:, None, :] @ root
    loadings = (between * inverse_sd[:, None, :]) @ root
    rest_u = u - (loadings * z).sum(axis=2)
    rest_v = -loadings @ loadings.mT
    rest_v += v

    # Rounding errors grow with the regression coefficients, which collinearity makes large.
    coefficients = np.abs(loadings @ root.mT).sum(axis=2)
    noise = _UNRESOLVED * (np.sqrt(variances(v)) + coefficients) ** 2 / 4
    kept = variances(rest_v) > noise
    rest_v[~kept] = rest_v.mT[~kept] = 0
    return Projection(rest_u * kept, rest_v, (z * z).sum(axis=(1, 2)))
