"""A burden's effect, with an interval that allows for what the studies' files leave open."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rvwarehouse.arrays import Flags, Floats, Index
from rvwarehouse.stats.binary import covariates, doses, firth, study_rows
from rvwarehouse.stats.binary.study_rows import MOST_SHIFT, StudyRows

_WIDEST_SPREAD = 1.5  # of the covariates' log odds, which then have an AUC of about 0.85
_MOST_SLIP = 0.1  # of a score that was rebuilt from a z, as a share of it
_NOTABLE_VARIANCE = 0.05  # of the log odds; a burden with less leaves the null model as it is
# U and V fix the likelihood near no effect, and the error of rebuilding it grows from there. It is
# allowed a 95% range of this times the squared log odds ratio, up to a share of the ratio itself.
_REBUILDING_ERROR, _MOST_REBUILDING_ERROR = 0.06, 0.2
_IF_OPPOSED = 0.4  # more, for each log odds by which covariates work against the allele's effect
_PLAIN_SPREAD = 0.7  # the error comes from the covariates, and beyond this grows as their variance


@dataclass(frozen=True)
class Burdens:
    rows: StudyRows
    weights: Floats
    classes: doses.Classes
    likely_spread: float  # for a study that does not show its own

    def of(self, groups: Index | Flags) -> "Burdens":
        classes = doses.Classes(self.classes.dose[..., groups], self.classes.people[..., groups])
        return Burdens(self.rows[:, groups], self.weights[groups], classes, self.likely_spread)

    def fit(self) -> Floats:
        """The estimate, its limits, and how far the unknowns can move it: (4, groups).

        Each source of error is added in quadrature to the side of the interval that it falls on.
        """
        strata = self._strata()
        found = np.array(firth.fit(strata))
        estimate, lower, upper = found
        doubt, down, up = np.linalg.norm(self._moves(found), axis=0)
        error = self._rebuilding_error(strata, estimate)
        below = np.linalg.norm([estimate - lower, error, down], axis=0)
        above = np.linalg.norm([upper - estimate, error, up], axis=0)
        return np.array([estimate, estimate - below, estimate + above, doubt])

    def _rebuilding_error(self, strata: firth.Strata, estimate: Floats) -> Floats:
        size = np.abs(estimate)
        opposed = np.maximum(-np.sign(estimate) * covariates.pooled_confounding(strata), 0)
        share = np.minimum(
            (_REBUILDING_ERROR + _IF_OPPOSED * opposed) * size, _MOST_REBUILDING_ERROR
        )
        spread = np.nan_to_num(self.rows.spread, nan=self.likely_spread).max(axis=(0, 2))
        return np.asarray(size * share * np.maximum(spread / _PLAIN_SPREAD, 1) ** 2)

    def _moves(self, found: Floats) -> list[Floats]:
        """For each unknown, the most that it moves the estimate, and each limit outwards."""

        def at_bounds(matters: Flags, *bounds: dict[str, Any]) -> Floats:
            most = np.zeros_like(found)
            for bound in bounds if matters.any() else ():
                strata = self.of(matters)._strata(**bound)
                moved, lower, upper = firth.fit(strata) - found[:, matters]
                most[:, matters] = np.fmax(most[:, matters], [np.abs(moved), -lower, upper])
            return most

        uncounted, fitted, no_spread = (
            np.asarray(flags.any(axis=(0, 2)))
            for flags in (
                np.isnan(self.rows.case_mac),
                np.isfinite(self.rows.fitted_beta),
                np.isnan(self.rows.spread),
            )
        )
        variance = self.classes.variance().max(axis=0) * found[0] ** 2
        notable = variance > _NOTABLE_VARIANCE
        return [
            at_bounds(uncounted, {"shift": -MOST_SHIFT}, {"shift": MOST_SHIFT}),
            at_bounds(no_spread, {"spread": 0}, {"spread": _WIDEST_SPREAD}),
            at_bounds(notable & fitted, {"slip": -_MOST_SLIP}, {"slip": _MOST_SLIP}),
            at_bounds(notable & (fitted | uncounted), {"hidden": True}),
        ]

    def _strata(
        self,
        *,
        shift: float = 0,
        spread: float | None = None,
        slip: float = 0,
        hidden: bool = False,
    ) -> firth.Strata:
        """The likelihood, with these values for what the files leave open."""
        spread = self.likely_spread if spread is None else spread
        rows = replace(self.rows, spread=np.nan_to_num(self.rows.spread, nan=spread))
        complete, plain = study_rows.completed(rows, shift, slip), study_rows.plain_variance(rows)
        strata = covariates.strata(complete, plain, self.weights, self.classes)
        return covariates.with_hidden_spread(strata) if hidden else strata
