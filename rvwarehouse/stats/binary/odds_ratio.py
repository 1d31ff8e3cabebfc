"""The odds ratio of a variant or a burden, from each study's scores and counts.

exp(U/V) is one Newton step from no effect, and overshoots badly when cases are few. Here the whole
logistic likelihood is rebuilt instead: the counts and LD say who carries what (`doses`), the score
says how much more of it the cases carry than their `covariates` predict, and `firth` fits the
effect. What the files leave open is tried at its bounds, and widens the interval (`burden_fit`).
"""

from typing import NamedTuple

import numpy as np

from rvwarehouse.arrays import Flags, Floats
from rvwarehouse.stats.binary import doses
from rvwarehouse.stats.binary.burden_fit import Burdens
from rvwarehouse.stats.binary.study_rows import StudyRows

_STRATA_AT_ONCE = 2000  # keeps the fit's arrays in the processor's cache
_USUAL_SPREAD = 0.75  # of the covariates' log odds, which then have an AUC of about 0.7


class LogOddsRatio(NamedTuple):
    """Arrays of (groups,)."""

    estimate: Floats
    lower: Floats
    upper: Floats
    doubt: Floats  # how far the estimate moves when what is unknown goes to its bounds


def log_odds_ratio(
    *,
    cases: Floats,
    controls: Floats,
    mac: Floats,
    u: Floats,
    v: Floats,
    corrected: Flags | None = None,
    case_mac: Floats | None = None,
    homozygotes: Floats | None = None,
    fitted_beta: Floats | None = None,
    spread: Floats | None = None,
    weights: Floats | None = None,
    covariance: Floats | None = None,
) -> LogOddsRatio:
    """The log odds ratio for one unit of burden, and its 95% limits.

    These are (studies, groups, variants), or broadcast to the shape of `mac`. All count the allele
    that the burden counts. Where a study lacks a variant, or for padding, `mac` is 0 or NaN and
    the rest is ignored. NaN stands for what is unknown.

    cases, controls: people.
    mac: copies of the allele in cases and controls together.
    u, v: the study's score, on the scale g'(y - mu), and its variance.
    corrected: where the study has changed V so that U and V give its Firth or saddlepoint p-value.
    case_mac: copies in cases.
    homozygotes: people with two copies. Hardy-Weinberg is assumed where they are unknown.
    fitted_beta: the study's Firth log odds ratio, which then stands in for `u`. Give it only where
        `u` is not the true score, or `case_mac` is unknown.
    spread: the standard deviation of the log odds that the study's covariates give.

    For single variants, make each a group of one variant and leave out the last two.

    weights: (groups, variants); 1 by default.
    covariance: (groups, variants, variants), V summed over studies. Only its correlations are used,
        to find alleles that share a haplotype. Without it the variants are taken as independent.

    A group in which no study has cases, controls and a varying burden gives NaN, and so does one
    with weights of both signs.
    """
    present = (mac > 0) & (cases > 0) & (controls > 0) & np.isfinite(u)
    weights = np.ones(mac.shape[1:]) if weights is None else np.asarray(weights, dtype=float)
    present &= weights != 0

    def given(values: Floats | Flags | None, absent: float = 0.0) -> Floats:
        return np.where(present, np.nan if values is None else values, absent)

    def of_study(values: Floats | None, least: float) -> Floats:
        return np.broadcast_to(given(values).max(axis=2, keepdims=True, initial=least), mac.shape)

    # A study with no carrier adds nothing; one case and one control keep its arithmetic finite.
    cases, people, mac = of_study(cases, 1), of_study(cases, 1) + of_study(controls, 1), given(mac)
    rows = StudyRows(
        cases=cases,
        people=people,
        mac=mac,
        homozygotes=_homozygotes(given(homozygotes), mac, people),
        u=given(u),
        v=given(v),
        corrected=np.nan_to_num(given(corrected)),
        case_mac=given(case_mac),
        fitted_beta=given(fitted_beta, np.nan),
        spread=of_study(spread, 0),
    )

    # Fit on a scale where the average allele weighs 1, so that steps mean the same in every group.
    alleles, squares = mac.sum(axis=0), rows.squares().sum(axis=0)
    weights = np.where(alleles > 0, weights, 0.0)
    usable = ((weights > 0).any(axis=1) ^ (weights < 0).any(axis=1)) & squares.any(axis=1)
    unit = np.ones(len(usable))
    np.divide((weights * alleles).sum(axis=1), alleles.sum(axis=1), out=unit, where=usable)
    weights = np.abs(weights / unit[:, None])
    linked = doses.partners(weights, squares, covariance)
    classes = doses.classes(people[..., 0], mac, rows.homozygotes, weights, linked)
    burdens = Burdens(rows, weights, classes, _likely(spread))

    results = np.full((4, len(unit)), np.nan)
    groups, batch = np.flatnonzero(usable), 1 + _STRATA_AT_ONCE // len(mac)
    for start in range(0, len(groups), batch):
        some = groups[start : start + batch]
        results[:, some] = burdens.of(some).fit()
    estimate, *limits, doubt = results / unit
    return LogOddsRatio(estimate, np.minimum(*limits), np.maximum(*limits), np.abs(doubt))


def _likely(spread: Floats | None) -> float:
    """Studies of one trait have much the same covariates."""
    known = np.empty(0) if spread is None else np.asarray(spread)[np.isfinite(spread)]
    return float(np.mean(known)) if len(known) else _USUAL_SPREAD


def _homozygotes(known: Floats, mac: Floats, people: Floats) -> Floats:
    """The counts given, or else those expected when `mac` alleles fall on people at random."""
    expected = mac * (mac - 1) / (2 * (2 * people - 1))
    return np.clip(np.where(np.isnan(known), expected, known), np.maximum(mac - people, 0), mac / 2)
