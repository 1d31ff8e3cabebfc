"""The odds ratio's columns, for the burdens or single variants of a binary trait."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from rvwarehouse.analysis.adjusting import Index
from rvwarehouse.analysis.binary import Tally
from rvwarehouse.stats.model import Floats
from rvwarehouse.stats.odds_ratio import log_odds_ratio

_INTERVAL_WIDTH = 2 * ndtri(0.975)  # standard errors


def effects(
    tally: Tally,
    groups: Index,
    weights: Floats,
    covariance: Floats | None = None,
    conditioned: tuple[Floats, Floats] | None = None,
) -> dict[str, Any]:
    """The odds ratio of some groups' burdens, and for an unbalanced trait `beta` and `se`.

    `conditioned` has their pooled scores and variances after conditioning. Each study takes a
    part of the change in proportion to its variance.
    """
    counts, u, fitted = tally.counts[:, groups], tally.u[:, groups], tally.fitted_beta[:, groups]
    v = counts.variance
    if conditioned is not None:
        share = v / np.where(v.any(axis=0), v.sum(axis=0), np.inf)
        u, v = u + (conditioned[0] - u.sum(axis=0)) * share, conditioned[1] * share
        weights, fitted = weights * (conditioned[1] > 0), np.full_like(fitted, np.nan)
    found = np.array(
        log_odds_ratio(
            cases=counts.people * counts.risk,
            controls=counts.people * (1 - counts.risk),
            mac=counts.alleles,
            u=u,
            v=v,
            case_mac=tally.case_mac[:, groups],
            homozygotes=counts.homozygotes,
            fitted_beta=fitted,
            weights=np.abs(weights),
            covariance=covariance,
        )
    )
    uncounted = (counts.people[np.isnan(tally.n_cases)] > 0).any(axis=(0, 2))
    found[:, uncounted | (weights < 0).any(axis=1)] = np.nan
    with np.errstate(over="ignore"):
        columns = dict(zip(("odds_ratio", "or_lower", "or_upper"), np.exp(found), strict=True))
    if tally.unbalanced:  # where U / V overshoots
        columns |= {"beta": found[0], "se": (found[2] - found[1]) / _INTERVAL_WIDTH}
    return columns
