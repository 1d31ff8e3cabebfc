"""The odds ratio of a variant or a burden, from each study's scores and counts.

exp(U/V) is one Newton step from no effect, and overshoots badly when cases are few. Here the whole
logistic likelihood is rebuilt instead: the counts and LD say who carries what (`doses`), the score
says how much more of it the cases carry than their covariates predict, and `firth` fits the effect.
"""

import numpy as np

from rvwarehouse.stats import doses, firth
from rvwarehouse.stats.model import Floats

_STRATA_AT_ONCE = 2000  # keeps the fit's arrays in the processor's cache
_LEAST_RISK = 1e-3  # carriers' predicted risk, as a share of the study's; U is often rounded
_LEAST_INFORMATION = 0.05  # V as a share of what the counts give
_ANCESTRY = 0.2  # covariates explain about this times a genotype's variance, as a share of it
_MOST_SPREAD = 2.0  # the standard deviation of the covariates' log odds
_FEW_ALLELES = 20.0  # with fewer, V says more about who the carriers are than about the study
# U and V fix the likelihood near no effect, and the error of rebuilding it grows from there. It is
# allowed a 95% range of this times the squared log odds ratio, up to a share of the ratio itself.
_REBUILDING_ERROR, _MOST_REBUILDING_ERROR = 0.06, 0.2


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
    u, v: the study's score, on the scale g'(y - mu), and its variance: plain, inflated by
        the study's correction, or rebuilt from the counts.
    case_mac: copies in cases. NaN where unknown.
    homozygotes: people with two copies. NaN where unknown, and Hardy-Weinberg is then assumed.
    fitted_beta: the study's Firth log odds ratio, ONLY where `u` is not the true score but was
        rebuilt from a z (regenie's default output). It then stands in for `u`. NaN elsewhere.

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

    def given(values: Floats | None) -> Floats:
        return np.where(present, np.nan if values is None else values, 0.0)

    mac, u, v, case_mac = given(mac), given(u), given(v), given(case_mac)
    v[_is_from_counts(v, given(cases), given(controls), mac, given(homozygotes))] = np.nan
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
        case_mac[fitted] = v[fitted] = np.nan  # the fit has allowed for the covariates already

    # Fit on a scale where the average allele weighs 1, so that steps mean the same in every group.
    alleles = mac.sum(axis=0)
    weights = np.where(alleles > 0, weights, 0.0)
    usable = (weights > 0).any(axis=1) ^ (weights < 0).any(axis=1)
    usable &= squares.sum(axis=(0, 2)) > 0
    unit = np.ones(len(usable))
    np.divide((weights * alleles).sum(axis=1), alleles.sum(axis=1), out=unit, where=usable)
    weights = np.abs(weights / unit[:, None])
    linked = doses.partners(weights, squares.sum(axis=0), covariance)
    classes = doses.classes(people, mac, homozygotes, weights, linked)

    def burden(values: Floats, power: int = 1) -> Floats:
        return np.asarray(np.einsum("sgv,gv->sg", values, weights**power))

    # Where case counts are known, observed minus U is what the covariates predict for the cases.
    share, unknown = cases / people, np.isnan(case_mac)
    predicted = burden(np.where(unknown, mac * share[..., None], case_mac - u))
    confounding = _confounding(classes, _ratio(predicted, burden(mac), share), share)
    risk = _carriers_risk(classes, confounding, share)
    information = _ratio(burden(v, 2), burden(squares, 2) * risk * (1 - risk), 1)
    # Without case counts, a low V may only mean that the carriers are at low risk.
    doubt = (_FEW_ALLELES / (_FEW_ALLELES + mac.sum(axis=2)) + 1 - 4 * risk * (1 - risk)).clip(
        max=1
    )
    spread, attenuation = _covariates(information, risk, classes, doubt * unknown.any(axis=2))

    strata = _strata(classes, cases, burden(u), confounding, spread, attenuation)
    results = np.full((3, len(unit)), np.nan)
    groups, batch = np.flatnonzero(usable), 1 + _STRATA_AT_ONCE // len(mac)
    for start in range(0, len(groups), batch):
        some = groups[start : start + batch]
        results[:, some] = _widened(*firth.fit(strata.of(some)))
    estimate, *limits = results / unit
    return estimate, np.minimum(*limits), np.maximum(*limits)


def _homozygotes(known: Floats, mac: Floats, people: Floats) -> Floats:
    """The counts given, or else those expected when `mac` alleles fall on people at random."""
    expected = mac * (mac - 1) / (2 * (2 * people - 1))
    return np.clip(np.where(np.isnan(known), expected, known), np.maximum(mac - people, 0), mac / 2)


def _is_from_counts(
    v: Floats, cases: Floats, controls: Floats, mac: Floats, homozygotes: Floats
) -> np.ndarray[tuple[int, ...], np.dtype[np.bool_]]:
    """Where V was rebuilt as if everyone had the same risk, and so says nothing of covariates."""
    people = np.maximum(cases + controls, 1)
    squares = doses.genotype_variance(people, mac, _homozygotes(homozygotes, mac, people))
    return np.asarray(np.abs(v - squares * cases * controls / people**2) < 1e-5 * v)


def _score_of_fit(
    beta: Floats, cases: Floats, people: Floats, mac: Floats, homozygotes: Floats
) -> Floats:
    """The score of a variant for which Firth's fit gives `beta`. All are (variants,)."""
    genotypes = np.stack([people - mac + homozygotes, mac - 2 * homozygotes, homozygotes])[:, None]
    dose = np.broadcast_to(np.arange(3.0)[:, None, None], genotypes.shape)
    expected = (cases * mac / people)[None]
    strata = firth.Strata(dose, genotypes, 0 * dose, cases[None], expected, np.ones_like(expected))
    _, slope, _ = firth.likelihood(strata, beta)
    return -slope


def _ratio(top: Floats, bottom: Floats, otherwise: Floats | float) -> Floats:
    defined = (bottom > 1e-9) & np.isfinite(top)
    return np.where(defined, top / np.where(defined, bottom, 1), otherwise)


def _confounding(classes: doses.Classes, risk: Floats, share: Floats) -> Floats:
    """The slope of log odds on dose that takes the study's risk, `share`, to its carriers'."""
    risk = np.clip(risk, _LEAST_RISK * share, 1 - _LEAST_RISK * (1 - share))
    shift = np.log(risk * (1 - share) / (share * (1 - risk)))
    return _ratio(shift * (classes.people * classes.dose).sum(axis=0), classes.central_sum(2), 0)


def _carriers_risk(classes: doses.Classes, confounding: Floats, share: Floats) -> Floats:
    """The risk, with no effect, of those who make up V: the people far from the mean dose."""
    shift = confounding * _ratio(classes.central_sum(3), classes.central_sum(2), 0)
    return np.asarray(share / (share + (1 - share) * np.exp(-shift.clip(-20, 20))))


def _covariates(
    information: Floats, risk: Floats, classes: doses.Classes, doubt: Floats
) -> tuple[Floats, Floats]:
    """The spread of the covariates' log odds, and the share of the dose's variance they leave.

    These are the two reasons for V to fall short of what the counts give. The first weighs more
    when cases are common, and the second when carriers are. A V above the counts' is a study's own
    correction, which the likelihood has no need of.
    """
    information = np.clip(information, _LEAST_INFORMATION, 1)
    by_risk = risk * (1 - risk)
    by_dose = _ANCESTRY * classes.central_sum(2) / classes.people.sum(axis=0)
    attenuation = information ** (by_dose / (by_dose + by_risk + doubt * 0.01))
    left = (information / attenuation) ** (1 - doubt)
    # The variance of a normal log odds, which gives lognormal risks when they are small.
    skew = np.maximum((1 - 2 * risk) ** 2, 1e-6)
    variance = np.log1p(skew * (1 - left) / (left * by_risk)) / skew
    return np.minimum(np.sqrt(variance), _MOST_SPREAD), attenuation


def _strata(
    classes: doses.Classes,
    cases: Floats,
    score: Floats,
    confounding: Floats,
    spread: Floats,
    attenuation: Floats,
) -> firth.Strata:
    """Each class in two halves, at low and high risk, with the cases' dose that gives the score."""
    dose, people = np.repeat(classes.dose, 2, axis=0), np.repeat(classes.people / 2, 2, axis=0)
    offset = confounding * dose + np.resize([-1, 1], len(dose))[:, None, None] * spread
    observed = firth.expected_dose(dose, people, cases, offset) + score
    return firth.Strata(
        dose, people, offset, cases, _possible(observed, classes, cases), attenuation
    )


def _widened(estimate: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
    size = np.abs(estimate)
    error = size * np.minimum(_REBUILDING_ERROR * size, _MOST_REBUILDING_ERROR)
    below, above = np.hypot(estimate - lower, error), np.hypot(upper - estimate, error)
    return estimate, estimate - below, estimate + above


def _possible(observed: Floats, classes: doses.Classes, cases: Floats) -> Floats:
    """Keep the cases' dose between that of the lowest and of the highest people, or no fit ends."""

    def of_first(dose: Floats, people: Floats) -> Floats:
        before = np.cumsum(people, axis=0) - people
        return np.asarray((dose * np.clip(cases - before, 0, people)).sum(axis=0))

    least = of_first(classes.dose, classes.people)
    return np.clip(observed, least, of_first(classes.dose[::-1], classes.people[::-1]))
