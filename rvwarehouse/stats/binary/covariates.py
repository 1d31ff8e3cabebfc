"""What a study's covariates did to a burden's carriers, rebuilt from its scores and counts."""

from dataclasses import replace

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.binary import doses, firth
from rvwarehouse.stats.binary.study_rows import ANCESTRY, StudyRows, share_left, spread_leaving

_MOST_SPREAD = 2.0  # the standard deviation of the covariates' log odds
_OWN_SPREAD = 0.1  # how far the variance of carriers' log odds may be from their study's
_NEAR_HALF = 0.1
_ENOUGH_ALLELES = 30  # to tell a study's spread to about an eighth
_LEAST_RISK = 1e-3  # carriers' predicted risk, as a share of the study's; U is often rounded
_LEAST_INFORMATION = 0.05  # V as a share of what the counts give


def spread_of_study(
    *, share: Floats, people: Floats, mac: Floats, case_mac: Floats, u: Floats, v: Floats
) -> Floats:
    """The standard deviation of the covariates' log odds, or NaN if these rows cannot tell.

    The last axis has a study's rarest variants, with plain V or else NaN. Their V sums mu (1 - mu)
    over carriers, and their cases minus U sums mu; the two give the variance of mu.
    """
    # Where at most one case is expected, V is near enough to that for the count to be plain.
    evident = np.where(mac * share <= 1, np.round(u + v + mac * share**2), np.nan)
    predicted = np.where(np.isnan(case_mac), evident, case_mac) - u
    # Near a half, the carriers' mean risk hardly matters.
    is_vague = np.isnan(predicted) & (np.abs(share - 0.5) < _NEAR_HALF)
    predicted = np.where(is_vague, mac * share, predicted)
    known = np.isfinite(predicted + v)
    alleles, predicted, v = (
        np.where(known, x, 0).sum(axis=-1) for x in (mac, predicted, v / (1 - mac / people))
    )
    enough = alleles >= _ENOUGH_ALLELES
    risk = np.clip(_ratio(predicted, alleles, 0.5), 1e-9, 1 - 1e-9)
    left = np.clip(_ratio(v, alleles * risk * (1 - risk), 1), _LEAST_INFORMATION, 1)
    return np.where(enough, np.minimum(spread_leaving(left, risk), _MOST_SPREAD), np.nan)


def strata(
    rows: StudyRows, plain: tuple[Floats, Floats], weights: Floats, classes: doses.Classes
) -> firth.Strata:
    """Each class in two halves, at low and high risk, with the cases' dose that gives the score.

    `rows` are complete, and `plain` has their plain variances and the errors of those.
    """

    def burden(values: Floats) -> Floats:
        return np.asarray(np.einsum("sgv,gv->sg", values, weights))

    # The cases' alleles minus U is what the covariates predict for them.
    cases, share = rows.cases[..., 0], rows.share[..., 0]
    predicted = _ratio(burden(rows.case_mac - rows.u), burden(rows.mac), share)
    confounding = _confounding(classes, predicted, share)
    risk = _carriers_risk(classes, confounding, share)

    # V falls short of what the counts give because risk varies, which weighs more when cases are
    # common, and because covariates explain the genotype, which weighs more when carriers are.
    by_risk = risk * (1 - risk) * _OWN_SPREAD
    by_dose = ANCESTRY * classes.variance()
    usual, squares = share_left(rows.spread[..., 0], risk), rows.squares()
    expected = squares * (risk * (1 - risk) * usual)[..., None]
    # A row's own V counts for as much as its error allows, and the study's usual one for the rest.
    v, error = plain
    trust = 1 / (1 + (error / (by_dose + by_risk)[..., None]) ** 2)
    v = v**trust * expected ** (1 - trust)
    beyond_usual = _ratio(burden(v * weights), burden(expected * weights), 1)
    information = np.clip(usual * beyond_usual, _LEAST_INFORMATION, 1)
    attenuation = np.minimum(information / usual, 1) ** (by_dose / (by_dose + by_risk))
    spread = np.minimum(
        spread_leaving(np.minimum(information / attenuation, 1), risk), _MOST_SPREAD
    )

    dose, people = np.repeat(classes.dose, 2, axis=0), np.repeat(classes.people / 2, 2, axis=0)
    offset = confounding * dose + _halves(dose) * spread
    observed = firth.expected_dose(dose, people, cases, offset) + burden(rows.u)
    return firth.Strata(
        dose, people, offset, cases, _possible(observed, classes, cases), attenuation
    )


def with_hidden_spread(strata: firth.Strata) -> firth.Strata:
    """A null model that leaves out a large effect finds the covariates weaker than they are."""
    classes = doses.Classes(strata.dose, strata.people)
    left_out = np.abs(firth.peak(strata)) * np.sqrt(classes.variance())
    seen = share_left(np.minimum(left_out, _MOST_SPREAD), strata.cases / strata.people.sum(axis=0))
    spread = (strata.offset[1] - strata.offset[0]) / 2
    return replace(strata, offset=strata.offset + _halves(strata.dose) * spread * (1 / seen - 1))


def pooled_confounding(strata: firth.Strata) -> Floats:
    """The log odds that covariates add for each unit of dose, averaged over carriers."""
    offset, dose = ((strata.people * x).sum(axis=(0, 1)) for x in (strata.offset, strata.dose))
    return _ratio(offset, dose, 0)


def _halves(dose: Floats) -> Floats:
    return np.resize([-1.0, 1.0], len(dose))[:, None, None]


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


def _possible(observed: Floats, classes: doses.Classes, cases: Floats) -> Floats:
    """Keep the cases' dose between that of the lowest and of the highest people, or no fit ends."""

    def of_first(dose: Floats, people: Floats) -> Floats:
        before = np.cumsum(people, axis=0) - people
        return np.asarray((dose * np.clip(cases - before, 0, people)).sum(axis=0))

    least = of_first(classes.dose, classes.people)
    return np.clip(observed, least, of_first(classes.dose[::-1], classes.people[::-1]))
