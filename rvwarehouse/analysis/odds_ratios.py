"""The odds ratio's columns, for the burdens or single variants of a binary trait."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from rvwarehouse.analysis.binary import Tally
from rvwarehouse.analysis.notes import Notes
from rvwarehouse.arrays import Floats, Index
from rvwarehouse.stats.binary.odds_ratio import LogOddsRatio, log_odds_ratio

NOTED_FACTOR = 1.25  # a row says so if its odds ratio may be off by more
ROUGH = "odds ratio is rough, and its interval was widened"
BY_PENALTY = (
    "too few alleles: Firth's penalty sets the odds ratio's side of 1, so read its interval"
)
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
    if conditioned is None:
        # The tally's variance of a corrected row is made up from the counts, and tells nothing.
        corrected = np.isfinite(stored := tally.corrected_v[:, groups])
        v = np.where(corrected, stored, np.where(np.isfinite(fitted), np.nan, v))
    else:
        share = v / np.where(v.any(axis=0), v.sum(axis=0), np.inf)
        u, v = u + (conditioned[0] - u.sum(axis=0)) * share, conditioned[1] * share
        weights, fitted = weights * (conditioned[1] > 0), np.full_like(fitted, np.nan)
        corrected = None
    uncounted = (counts.people[np.isnan(tally.n_cases)] > 0).any(axis=(0, 2))
    weights = weights * np.asarray(~uncounted & (weights >= 0).all(axis=1))[:, None]
    found = log_odds_ratio(
        cases=counts.people * counts.risk,
        controls=counts.people * (1 - counts.risk),
        mac=counts.alleles,
        u=u,
        v=v,
        corrected=corrected,
        case_mac=tally.case_mac[:, groups],
        homozygotes=counts.homozygotes,
        fitted_beta=fitted,
        spread=tally.spread[:, None, None],
        weights=weights,
        covariance=covariance,
    )
    with np.errstate(over="ignore"):
        columns = dict(zip(("odds_ratio", "or_lower", "or_upper"), np.exp(found[:3]), strict=True))
    if tally.unbalanced:  # where U / V overshoots
        columns |= {"beta": found.estimate, "se": (found.upper - found.lower) / _INTERVAL_WIDTH}
    return columns | {"odds_note": _notes(tally, groups, weights, u, found)}


def _notes(
    tally: Tally, groups: Index, weights: Floats, u: Floats, found: LogOddsRatio
) -> NDArray[np.object_]:
    mac, case_mac = tally.counts.alleles[:, groups] * (weights > 0), tally.case_mac[:, groups]
    used = mac > 0
    # Judge per average allele, so that the scale of the weights does not matter.
    unit = (mac * weights).sum(axis=(0, 2)) / np.maximum(mac.sum(axis=(0, 2)), 1e-9)
    notable = np.log(NOTED_FACTOR) / np.where(unit > 0, unit, np.nan)
    notes = Notes(len(groups))

    in_cases = np.where(used, case_mac, 0).sum(axis=(0, 2))
    one_sided = (in_cases == 0) | (in_cases == mac.sum(axis=(0, 2)))
    opposed = found.estimate * (u * weights).sum(axis=(0, 2)) < 0
    notes.add(opposed & (one_sided | (np.abs(found.estimate) > notable)), BY_PENALTY)

    doubtful = found.doubt > notable
    lacks = {
        "allele counts in cases (regenie's --htp or --af-cc)": np.isnan(case_mac),
        "true scores (regenie's --htp)": np.isfinite(tally.fitted_beta[:, groups] + case_mac),
        "uncorrected rare variants": np.isnan(tally.spread)[:, None, None],
    }
    notes.add(doubtful, ROUGH)
    for what, where in lacks.items():
        studies = (where & used).any(axis=2).T & doubtful[:, None]
        notes.add_names(studies, np.array(tally.names, object), f"no {what} in")
    return notes.to_array()
