"""What regenie and SAIGE would print for the large scores of `case_control`'s studies."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, ndtr, ndtri

from rvwarehouse.arrays import Flags, Floats
from rvwarehouse.stats.binary.carriers import Carriers
from rvwarehouse.stats.binary.score_recovery import score_of_firth_z
from verification.case_control import CORRECTED, Cells, X, firth_regression, null_log_odds

_COVARIATES, _GENOTYPE = np.repeat(X, 3, axis=0), np.tile(np.arange(3.0), len(X))
_LEAST_CHISQ = 0.01


@dataclass(frozen=True)
class LargeScores:
    """The rows that the studies correct. Arrays are (rows, cells of covariate and genotype)."""

    where: Flags  # (studies, replicates, variants)
    u: Floats  # (rows,)
    people: Floats
    cases: Floats
    null: Floats  # log odds
    residual: Floats  # of the genotype, on the covariates

    @classmethod
    def of(cls, cells: Cells, shared: dict[str, Floats]) -> "LargeScores":
        where = shared["u"] ** 2 > CORRECTED * shared["v"] + 1e-9
        study, replicate, variant = np.nonzero(where)
        has = (cells.genotypes.T[:, :, None] == np.arange(3))[variant]
        x, g = _COVARIATES, _GENOTYPE
        people, cases = (
            (counts[replicate, study] @ has).reshape(-1, len(x))
            for counts in (cells.people, cells.cases)
        )
        null = np.repeat(null_log_odds(cells)[replicate, study], 3, axis=1)
        weighted = x.T * (people * expit(null) * expit(-null))[:, None]
        residual = g - np.linalg.solve(weighted @ x, (weighted @ g)[..., None])[..., 0] @ x.T
        return cls(where, shared["u"][where], people, cases, null, residual)

    def approximate_firth(self) -> tuple[Floats, Floats]:
        """The chi-square and the effect, with the null model as an offset: regenie's --approx."""
        effect = self._solve(self.u, penalty=0.5)
        (height, _, second, _), at_null = self._cumulants(effect), self._cumulants(0 * effect)[2]
        chisq = 2 * (effect * self.u - height) + np.log(second / at_null)
        return np.maximum(chisq, _LEAST_CHISQ), effect

    def exact_firth(self) -> tuple[Floats, Floats]:
        x = np.column_stack([_COVARIATES, _GENOTYPE])

        def twice_the_height(log_odds: Floats) -> Floats:
            weight = self.people * expit(log_odds) * expit(-log_odds)
            _, penalty = np.linalg.slogdet((x.T * weight[:, None]) @ x)
            terms = self.cases * log_odds - self.people * np.logaddexp(0, log_odds)
            return np.asarray(2 * terms.sum(axis=1) + penalty)

        beta = firth_regression(x, self.people, self.cases)
        chisq = twice_the_height(beta @ x.T) - twice_the_height(self.null)
        return np.maximum(chisq, _LEAST_CHISQ), beta[:, -1]

    def saddlepoint(self) -> Floats:
        """The chi-square that has the p-value of both tails."""
        (near, _), (far, in_reach) = self._tail(self.u), self._tail(-self.u)
        p = ndtr(-near) + np.where(in_reach, ndtr(-far), 0)
        return np.where(p > 1e-300, ndtri(np.clip(p, 1e-300, 0.9) / 2), near) ** 2

    def with_inflated_v(self, shared: dict[str, Floats], chisq: Floats) -> dict[str, Any]:
        """The true scores, with the V that gives each corrected p-value."""
        v = self._put(self.u**2 / chisq, shared["v"])
        growth = np.sqrt(v.sum(axis=0) / np.maximum(shared["v"].sum(axis=0), 1e-300))
        covariance = shared["covariance"] * growth[:, :, None] * growth[:, None, :]
        return shared | {"v": v, "covariance": covariance, "corrected": self.where}

    def with_effects(
        self, shared: dict[str, Floats], chisq: Floats, beta: Floats
    ) -> dict[str, Any]:
        """regenie's default output: an effect, no V, and the score that is rebuilt from its z."""
        mac, cases, controls = (
            np.broadcast_to(shared[name], self.where.shape)[self.where]
            for name in ("mac", "cases", "controls")
        )
        people = cases + controls
        carriers = Carriers(mac, mac * (mac - 1) / (4 * people - 2), people, cases / people, chisq)
        return shared | {
            "u": self._put(score_of_firth_z(np.sign(self.u) * chisq**0.5, carriers), shared["u"]),
            "v": np.where(self.where, np.nan, shared["v"]),
            "fitted_beta": self._put(beta, np.full(self.where.shape, np.nan)),
            "homozygotes": None,
        }

    def _put(self, values: Floats, others: Floats) -> Floats:
        both = others.copy()
        both[self.where] = values
        return both

    def _tail(self, score: Floats) -> tuple[Floats, Flags]:
        """Barndorff-Nielsen's z, and whether the carriers can reach that score at all."""
        effect = self._solve(score, penalty=0)
        height, first, second, _ = self._cumulants(effect)
        w = np.sqrt(2 * (effect * score - height))
        z = w + np.log(np.abs(effect) * np.sqrt(second) / w) / w
        return z, np.abs(first / score - 1) < 1e-3

    def _solve(self, score: Floats, penalty: float) -> Floats:
        effect = np.zeros(len(score))
        for _ in range(16):
            _, first, second, third = self._cumulants(effect)
            slope = score - first + penalty * third / second
            effect += np.clip(slope / (second + np.minimum(second, penalty)), -1, 1)
        return effect

    def _cumulants(self, effect: Floats) -> tuple[Floats, ...]:
        """The score's cumulant generating function, and its first three derivatives."""
        shift, null = effect[:, None] * self.residual, expit(self.null)
        risk = expit(self.null + shift)
        variance = risk * (1 - risk) * self.residual**2
        terms = (
            np.log1p(null * np.expm1(shift)) - null * shift,
            (risk - null) * self.residual,
            variance,
            variance * (1 - 2 * risk) * self.residual,
        )
        return tuple(np.einsum("rc,rc->r", self.people, term) for term in terms)
