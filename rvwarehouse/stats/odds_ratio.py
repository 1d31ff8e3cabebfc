"""The odds ratio of a variant or a burden, from each study's scores and counts.

exp(U/V) is one Newton step from no effect, and overshoots badly when cases are few. Here the whole
logistic likelihood is rebuilt instead: the counts and LD say who carries what (`doses`), the score
says how much more of it the cases carry than their covariates predict, and `firth` fits the effect.
"""

import numpy as np

from rvwarehouse.stats import doses, firth
from rvwarehouse.stats.model import Floats

_FEW_ALLELES = 20.0  # with fewer, V says more about who the carriers are than about the study
_LEAST_ATTENUATION = 0.05
_LEAST_RISK = 1e-3  # carriers' predicted risk, as a share of the study's; U is often rounded


def log_odds_ratio(
    *,
    cases: Floats,
    controls: Floats,
    mac: Floats,
    u: Floats,
    v: Floats,
    case_mac: Floats | None = None,
    homozygotes: Floats | None = None,
    fitted_beta: Floats | None = None,
    weights: Floats | None = None,
    covariance: Floats | None = None,
) -> tuple[Floats, Floats, Floats]:
    """The log odds ratio for one unit of burden, and its 95% limits: three arrays of (groups,).

    These are (studies, groups, variants), or broadcast to the shape of `mac`. All count the allele
    that the burden counts. Where a study lacks a variant, or for padding, `mac` is 0 or NaN and
    the rest is ignored.

    cases, controls: people.
    mac: copies of the allele in cases and controls together.
    u, v: the study's score, on the scale g'(y - mu), and its variance, corrected by the study or not.
    case_mac: copies in cases. NaN where unknown.
    homozygotes: people with two copies. NaN where unknown, and Hardy-Weinberg is then assumed.
    fitted_beta: the study's Firth log odds ratio, ONLY where `u` is not the true score but was
        rebuilt from a z (regenie's default output). It then stands in for `u`. NaN elsewhere.

    For single variants, make each a group of one variant and leave out the last two.

    weights: (groups, variants), not negative; 1 by default.
    covariance: (groups, variants, variants), V summed over studies. Only its correlations are used,
        to find alleles that share a haplotype. Without it the variants are taken as independent.

    A group in which no study has cases, controls and a varying burden gives NaN.
    """
    present = (mac > 0) & (cases > 0) & (controls > 0) & np.isfinite(u)
    weights = np.ones(mac.shape[1:]) if weights is None else np.asarray(weights, dtype=float)
    present &= weights > 0

    def given(values: Floats | None) -> Floats:
        return np.where(present, np.nan if values is None else values, 0.0)

    mac, u, v, case_mac = given(mac), given(u), given(v), given(case_mac)
    # A study with no carrier adds nothing; one case and one control keep its arithmetic finite.
    cases, controls = (np.maximum(given(n).max(axis=2, initial=0), 1) for n in (cases, controls))
    people = cases + controls
    homozygotes = _homozygotes(given(homozygotes), mac, people[..., None])
    squares = doses.genotype_variance(people[..., None], mac, homozygotes)
    if fitted_beta is not None and (fitted := present & np.isfinite(fitted_beta)).any():
        known = np.broadcast_arrays(
            fitted_beta, cases[..., None], people[..., None], mac, homozygotes
        )
        u[fitted] = _score_of_fit(*(values[fitted] for values in known))
        case_mac[fitted] = np.nan  # the fit has allowed for the covariates already

    # Fit on a scale where the average allele weighs 1, so that step lengths mean the same for all.
    alleles = mac.sum(axis=0)
    weights = np.where(alleles > 0, weights, 0.0)
    usable = (weights * squares).sum(axis=(0, 2)) > 0
    unit = np.where(usable, (weights * alleles).sum(axis=1), 1) / np.where(
        usable, alleles.sum(axis=1), 1
    )
    weights = weights / unit[:, None]
    dose = weights
    if covariance is not None:
        dose = doses.linked_dose(weights, squares.sum(axis=0), covariance)
    classes = doses.classes(people, mac, homozygotes, weights, dose)

    def burden(values: Floats, power: int = 1) -> Floats:
        return np.asarray(np.einsum("sgv,gv->sg", values, weights**power))

    # Where case counts are known, observed minus U is what the covariates predict for the cases.
    share = cases / people
    predicted = burden(np.where(np.isnan(case_mac), mac * share[..., None], case_mac - u))
    risk = _carriers_risk(predicted, burden(mac), share)
    confounding = _confounding(classes, risk, share)
    observed = firth.expected_dose(classes.dose, classes.people, cases, confounding) + burden(u)
    few = _FEW_ALLELES / (_FEW_ALLELES + mac.sum(axis=2))
    strata = firth.Strata(
        classes.dose,
        classes.people,
        cases,
        _possible(observed, classes, cases),
        confounding,
        _attenuation(burden(v, 2), burden(squares, 2) * risk * (1 - risk), few),
    )
    results = np.full((3, len(unit)), np.nan)
    if usable.any():
        results[:, usable] = firth.fit(strata.of(np.flatnonzero(usable)))
    estimate, lower, upper = results / unit
    return estimate, lower, upper


def _homozygotes(known: Floats, mac: Floats, people: Floats) -> Floats:
    """The counts given, or else those expected when `mac` alleles fall on people at random."""
    expected = mac * (mac - 1) / (2 * (2 * people - 1))
    return np.clip(np.where(np.isnan(known), expected, known), np.maximum(mac - people, 0), mac / 2)


def _score_of_fit(
    beta: Floats, cases: Floats, people: Floats, mac: Floats, homozygotes: Floats
) -> Floats:
    """The score of a variant for which Firth's fit gives `beta`. All are (variants,)."""
    genotypes = np.stack([people - mac + homozygotes, mac - 2 * homozygotes, homozygotes])[:, None]
    dose = np.broadcast_to(np.arange(3.0)[:, None, None], genotypes.shape)
    expected, zero = (cases * mac / people)[None], np.zeros((1, len(beta)))
    strata = firth.Strata(dose, genotypes, cases[None], expected, zero, zero + 1)
    _, slope, _ = firth.likelihood(strata, beta)
    return -slope


def _carriers_risk(predicted: Floats, total: Floats, share: Floats) -> Floats:
    """The risk that the covariates give to carriers, when the study's is `share`."""
    risk = np.divide(predicted, total, out=share.copy(), where=total > 0)
    return np.clip(risk, _LEAST_RISK * share, 1 - _LEAST_RISK * (1 - share))


def _confounding(classes: doses.Classes, risk: Floats, share: Floats) -> Floats:
    """The slope of log odds on dose that takes the study's risk to its carriers'."""
    total = (classes.people * classes.dose).sum(axis=0)
    centred = classes.dose - total / classes.people.sum(axis=0)
    squares = (classes.people * centred * centred).sum(axis=0)
    shift = np.log(risk * (1 - share) / (share * (1 - risk)))
    return np.asarray(
        np.divide(shift * total, squares, out=np.zeros_like(total), where=squares > 1e-6)
    )


def _attenuation(reported: Floats, counted: Floats, few: Floats) -> Floats:
    """The share of the counts' information that is left after covariates and relatedness.

    Risk that varies within a class flattens the class's response to dose by this same share. A
    variance above the counts' is a study's own correction, which the likelihood has no need of.
    """
    ratio = np.divide(
        reported, counted, out=np.ones_like(counted), where=(counted > 0) & (reported > 0)
    )
    return np.asarray(few + (1 - few) * np.clip(ratio, _LEAST_ATTENUATION, 1))


def _possible(observed: Floats, classes: doses.Classes, cases: Floats) -> Floats:
    """Keep the cases' dose between that of the lowest and of the highest people, or no fit ends."""

    def of_first(dose: Floats, people: Floats) -> Floats:
        before = np.cumsum(people, axis=0) - people
        return np.asarray((dose * np.clip(cases - before, 0, people)).sum(axis=0))

    least = of_first(classes.dose, classes.people)
    return np.clip(observed, least, of_first(classes.dose[::-1], classes.people[::-1]))
