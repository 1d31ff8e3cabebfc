"""The score behind a Firth test, for a study that gave only the test's z."""

import numpy as np
from scipy.special import expit, logit

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.binary.carriers import Carriers

_LARGEST_EFFECT = 20.0
_HALVINGS = 40


def score_of_firth_z(z: Floats, carriers: Carriers) -> Floats:
    """The score at which the penalised likelihood ratio is z squared, for arrays of one axis.

    Both follow from the fitted effect, and grow with it, so the effect is found by bisection.
    """
    people, centred = carriers.genotypes()
    risk, information = carriers.risk[:, None], carriers.plain_variance()

    def fit(effect: Floats) -> tuple[Floats, Floats]:
        shift = effect[:, None] * centred
        fitted = expit(logit(risk) + shift)
        spread = people * centred**2 * fitted * (1 - fitted)
        penalty = (spread * centred * (0.5 - fitted)).sum(axis=1) / spread.sum(axis=1)
        score = (people * centred * (fitted - risk)).sum(axis=1) - penalty
        cumulant = (people * (np.log1p(risk * np.expm1(shift)) - risk * shift)).sum(axis=1)
        return score, 2 * (effect * score - cumulant) + np.log(spread.sum(axis=1) / information)

    near, far = np.zeros(len(z)), np.sign(z) * _LARGEST_EFFECT
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        short = fit(middle)[1] < z * z
        near, far = np.where(short, middle, near), np.where(short, far, middle)
    return fit(near)[0]
