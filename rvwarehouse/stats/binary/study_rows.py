"""Each study's row for each variant, and what its file left out, recovered as far as it can be."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.binary import doses, firth

# Covariates are taken to raise or lower the carriers' log odds by at most this, 19 times in 20.
MOST_SHIFT = 0.55
ANCESTRY = 0.2  # covariates explain about this times a genotype's variance, as a share of it
_LEAST_ERROR = 0.02  # of a V that has been reasoned from, as a share of it
_FURTHEST_SHIFT, _HALVINGS = 3.0, 12  # of the search for one that the counts show
_COPIES = np.arange(3.0)


@dataclass(frozen=True)
class StudyRows:
    """Arrays of one shape, as (studies, groups, variants). Zeros where a study lacks a variant."""

    cases: Floats
    people: Floats
    mac: Floats
    homozygotes: Floats
    u: Floats
    v: Floats  # NaN where the file has none
    corrected: Floats  # 1 where the study has changed V to fit a corrected p-value
    case_mac: Floats  # NaN where unknown
    fitted_beta: Floats  # NaN, unless it is to stand in for U
    spread: Floats  # the standard deviation of the covariates' log odds, in the whole study

    def __getitem__(self, index: Any) -> "StudyRows":
        return StudyRows(**{name: array[index] for name, array in vars(self).items()})

    @property
    def share(self) -> Floats:
        return self.cases / self.people

    def squares(self) -> Floats:
        return doses.genotype_variance(self.people, self.mac, self.homozygotes)

    def lean(self) -> Floats:
        """The score's third cumulant over its second: how fast V grows with the carriers' odds."""
        mean = self.mac / self.people
        cubes = (self.mac + 6 * self.homozygotes) - mean * (3 * self.squares() + mean * self.mac)
        return (1 - 2 * self.share) * cubes / np.maximum(self.squares(), 1e-9)


def share_left(spread: Floats, risk: Floats) -> Floats:
    """The share of V that a spread of log odds leaves. Small risks are then lognormal."""
    skew = np.maximum((1 - 2 * risk) ** 2, 1e-6)
    return np.asarray(1 / (1 + risk * (1 - risk) * np.expm1(skew * spread**2) / skew))


def spread_leaving(left: Floats, risk: Floats) -> Floats:
    """The inverse of `share_left`."""
    skew = np.maximum((1 - 2 * risk) ** 2, 1e-6)
    return np.asarray(np.sqrt(np.log1p(skew * (1 - left) / (left * risk * (1 - risk))) / skew))


def plain_variance(rows: StudyRows) -> tuple[Floats, Floats]:
    """V without the study's correction, and its error as a share of it: infinite if V is no guide.

    The correction is undone to first order in the effect, which serves for common variants only.
    """
    corrected, usable = rows.corrected > 0, rows.v > 0
    effect = np.divide(rows.u, rows.v, out=np.zeros_like(rows.u), where=corrected & usable)
    error = np.where(corrected, effect**2 / 12 + 1 / np.maximum(np.abs(rows.u), 1e-9), 0)
    # Without case counts, a low V may only mean that the carriers are at low risk.
    error += np.isnan(rows.case_mac) * (_LEAST_ERROR + np.abs(rows.lean()) * MOST_SHIFT / 2)
    v = rows.v * np.exp(-(rows.lean() * effect / 3).clip(-1, 1))
    return np.where(usable, v, 0), np.where(usable, error, np.inf)


def completed(rows: StudyRows, shift: float, slip: float) -> StudyRows:
    """The rows, each with a true score and a count of the cases' alleles.

    Where nothing tells, covariates are taken to add `shift` to the log odds of each allele. A score
    that came from a z is taken to be off by the share `slip`.
    """
    fitted = np.isfinite(rows.fitted_beta)
    u, case_mac = rows.u.copy(), rows.case_mac.copy()
    if (lacking := np.isnan(case_mac) & ~fitted).any():
        case_mac[lacking] = _count_of_score(rows[lacking], shift)
    if fitted.any():
        u[fitted], case_mac[fitted] = _of_fit(rows[fitted], shift, slip)
    return replace(rows, u=u, case_mac=case_mac)


def _count_of_score(rows: StudyRows, shift: float) -> Floats:
    """The cases' alleles. Where at most one is expected, the nearest whole number is taken."""
    count = rows.u + _expected(rows, _shift_of_variance(rows, shift))
    whole = np.clip(count.round(), np.ceil(rows.u), np.floor(rows.u + rows.mac))
    is_few = rows.mac * np.minimum(rows.share, 1 - rows.share) <= 1
    return np.where(is_few & (rows.mac == rows.mac.round()), whole, count)


def _shift_of_variance(rows: StudyRows, shift: float) -> Floats:
    """With few cases, a rare variant's plain V is nearly the cases that its carriers should have.

    So the shift that V implies is weighed against the one assumed, each by its precision.
    """
    share, squares, lean = rows.share, np.maximum(rows.squares(), 1e-9), rows.lean()
    usual = squares * share * (1 - share) * share_left(rows.spread, share)
    is_plain = (rows.corrected == 0) & (rows.v > 0)
    seen = np.log(np.where(is_plain, rows.v / usual, 1))
    doubt = (MOST_SHIFT / 2) ** 2 + rows.spread**2 / squares
    by_risk = np.minimum(share, 1 - share) ** 2 * (0.1 + 1 / squares)
    noise = (_LEAST_ERROR + ANCESTRY * squares / rows.people) ** 2 + by_risk
    gain = is_plain * lean * doubt / (lean**2 * doubt + noise)
    return np.asarray(shift + gain * (seen - lean * shift))


def _expected(rows: StudyRows, shift: Floats) -> Floats:
    """The cases' alleles if the variant has no effect: nearly, and in closed form."""
    share = rows.share
    return np.asarray(rows.mac * share + rows.squares() * (expit(logit(share) + shift) - share))


def _of_fit(rows: StudyRows, shift: float, slip: float) -> tuple[Floats, Floats]:
    """The score and the cases' alleles that lie behind a fitted effect."""
    # No file says which kind of fit it has, so that one is taken whose score is nearer the row's.
    shifts = np.zeros_like(rows.u)
    misses = np.abs(_scores_of_fit(rows, shifts) - rows.u * (1 + slip))
    is_exact = misses[0] < misses[1]

    def at(shift: Floats) -> tuple[Floats, Floats]:
        exact, approximate = _scores_of_fit(rows, shift)
        score = np.where(is_exact, exact, approximate)
        return score, score + _expected(rows, shift)

    # Hard calls give a whole number, which for a few carriers settles it.
    (_, count), raises = at(shifts + shift), rows.u > 0
    whole = np.clip(count.round(), raises, rows.mac - ~raises)
    count = np.where(rows.mac == rows.mac.round(), whole, count)
    count = np.where(np.isnan(rows.case_mac), count, rows.case_mac)
    # What the count shows beyond the fitted effect is due to the covariates.
    for step in _FURTHEST_SHIFT / 2 ** np.arange(1, _HALVINGS + 1):
        shifts += np.where(at(shifts)[1] < count, step, -step)
    return count - _expected(rows, shifts), count


def _scores_of_fit(rows: StudyRows, shift: Floats) -> Floats:
    """The score at which Firth's fit gives the study's effect, for two kinds of fit: (2, rows).

    The exact one moves the intercept too, and regenie's `--approx` keeps the null model's.
    """
    hom = rows.homozygotes
    people = np.repeat([rows.people - rows.mac + hom, rows.mac - 2 * hom, hom], 2, axis=0) / 2
    dose = np.broadcast_to(np.repeat(_COPIES, 2)[:, None], people.shape)
    offset = shift * dose + np.resize([-1, 1], 6)[:, None] * rows.spread
    null = offset + firth.intercept(offset, people, rows.cases)
    risk, tilt = expit(null), offset + rows.fitted_beta * dose

    def score(fitted: Floats, centred: Floats) -> Floats:
        penalty = _mean(centred * (0.5 - fitted), people * fitted * (1 - fitted) * centred**2)
        return np.asarray((people * centred * (fitted - risk)).sum(axis=0) - penalty)

    refitted = expit(tilt + firth.intercept(tilt, people, rows.cases))
    exact = score(refitted, dose - _mean(dose, people * refitted * (1 - refitted)))
    centred = dose - _mean(dose, people * risk * (1 - risk))
    return np.array([exact, score(expit(null + rows.fitted_beta * centred), centred)])


def _mean(values: Floats, weights: Floats) -> Floats:
    return np.asarray((values * weights).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-300))
