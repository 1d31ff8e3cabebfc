"""Explaining a covariance diagonal that is not SQRT_V_STAT^2 by a known defect of rvtests."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.arrays import Floats
from rvwarehouse.formats.raremetal.slots import Slots
from rvwarehouse.formats.score_checks import PRINT_ERROR

_FIRST_SCALED_RELEASE = 20150509
_FIRST_DEFECTIVE_RELEASE = 20171009
_SINGLE_PRECISION = 1e-3
# Undoing a covariate term subtracts large numbers that were printed to six digits.
TERM_TOLERANCE, _TYPICAL_TERM_TOLERANCE = 5e-2, 5e-3


@dataclass(frozen=True)
class Survey:
    """What the covariance file says of each slot, as written."""

    diagonal: Floats
    xz: Floats | None
    zz: Floats | None


@dataclass(frozen=True)
class Repair:
    """V_jk = scale_j scale_k (the file's number) + left_j . right_k, for slots j <= k."""

    explanation: str
    scale: Floats
    left: Floats
    right: Floats

    def apply(self, first: NDArray[np.int64], second: NDArray[np.int64], values: Floats) -> Floats:
        covariance: Floats = values * self.scale[first] * self.scale[second]
        for left, right in zip(self.left.T, self.right.T, strict=True):
            covariance += left[first] * right[second]
        return covariance

    def rounding(self, v: Floats) -> Floats:
        """How far printing to six digits can move each repaired variance, as a share of it.

        This matters where ALT is nearly fixed: the variance is then a small difference of terms.
        """
        terms = np.abs(self.left * self.right).sum(axis=1)
        share: Floats = np.divide(PRINT_ERROR * terms, v, out=np.zeros_like(v), where=v > 0)
        return share


def find_repair(slots: Slots, survey: Survey) -> Repair | None:
    """The repair of the first defect that accounts for a whole chromosome's diagonal."""
    every = np.flatnonzero(slots.v > 0)
    if not np.isfinite(survey.diagonal[every]).all():
        return None
    for repair in _covariate_repairs(slots, survey):
        error = np.abs(repair.apply(every, every, survey.diagonal[every]) / slots.v[every] - 1)
        error -= repair.rounding(slots.v)[every]
        if error.max() <= TERM_TOLERANCE and np.median(error) <= _TYPICAL_TERM_TOLERANCE:
            return repair
    if slots.is_binary or (survey.diagonal[every] <= 0).any():
        return None
    written = (slots.people * survey.diagonal)[every]
    explanation = _explain_quantitative(slots, written, slots.v[every], slots.squares[every])
    if explanation is None:
        return None
    scale = np.zeros(len(slots))
    scale[every] = np.sqrt(slots.v[every] / survey.diagonal[every])
    return Repair(explanation, scale, *np.empty((2, len(slots), 0)))


def _covariate_repairs(slots: Slots, survey: Survey) -> Iterator[Repair]:
    xz, zz = survey.xz, survey.zz
    if xz is None or zz is None or not np.isfinite(zz).all():
        return
    solved = xz @ _inverse(zz, slots.is_binary)
    date, people = slots.header.release_date, slots.people[:, None]
    if date is None or date >= _FIRST_DEFECTIVE_RELEASE:
        # The two wrong terms share a diagonal, so only the number of covariates tells them apart.
        wrong = (solved[:, :1], xz[:, :1]) if len(zz) - 1 < 6 else (xz[:, :1], solved[:, :1])
        yield Repair(
            f"rvtests from {_FIRST_DEFECTIVE_RELEASE} subtracts a wrong covariate term. It was "
            "replaced by the right one, which leaves errors of up to 0.01 in the correlations",
            np.sqrt(slots.people),
            people * np.hstack([wrong[0], -solved]),
            np.hstack([wrong[1], xz]),
        )
    if date is None or date < _FIRST_SCALED_RELEASE:
        yield Repair(
            f"rvtests before {_FIRST_SCALED_RELEASE} neither adjusts covariances for covariates "
            "nor divides them by N. They were converted",
            np.ones(len(slots)),
            -solved,
            xz,
        )


def _inverse(zz: Floats, is_binary: bool) -> Floats:
    """A quantitative trait's covariates are centred, which leaves the intercept's row empty."""
    size = np.sqrt(np.abs(np.diag(zz)))
    scale = np.divide(1, size, out=np.zeros_like(size), where=size > 0)
    if not is_binary:
        scale[0] = 0
    scales = np.outer(scale, scale)
    inverse: Floats = np.linalg.pinv(zz * scales, hermitian=True) * scales
    return inverse


def _explain_quantitative(slots: Slots, written: Floats, v: Floats, squares: Floats) -> str | None:
    date = slots.header.release_date
    if np.abs(written / v - 1).max() <= _SINGLE_PRECISION and not _is_constant(written / v):
        return (
            "the variances differ from SQRT_V_STAT^2 by under 0.1%, as rvtests' single precision "
            "allows. The covariances were rescaled to match"
        )
    if (date is None or date >= _FIRST_DEFECTIVE_RELEASE) and _is_unadjusted(
        slots, written, v, squares
    ):
        return (
            f"rvtests from {_FIRST_DEFECTIVE_RELEASE} fails to adjust covariances for covariates. "
            "They were rescaled to SQRT_V_STAT^2, which is approximate for variants that are "
            "correlated with a covariate; a run with --useResidualAsPhenotype is exact"
        )
    if (date is None or date < _FIRST_SCALED_RELEASE) and _is_times_variance(
        slots, written, v, squares
    ):
        return (
            f"rvtests before {_FIRST_SCALED_RELEASE} multiplies covariances by the trait's "
            "variance. They were rescaled to SQRT_V_STAT^2"
        )
    return None


def _is_unadjusted(slots: Slots, written: Floats, v: Floats, squares: Floats) -> bool:
    """Whether the diagonal is G'G / s2, of which covariates can only take a part away."""
    excess = written / v
    if not slots.header.may_have_covariates or excess.min() < 1 - _SINGLE_PRECISION:
        return False
    precision = (written / squares)[np.isfinite(squares)]
    s2 = slots.header.residual_variance
    if len(precision) and s2:
        return bool(np.quantile(np.abs(precision * s2 - 1), 0.9) <= _SINGLE_PRECISION)
    # With no s2 to go by: another trait would change every variance by one factor, while
    # covariates explain next to nothing of some variants.
    is_slight = excess.min() <= 1.01 + 10 / slots.people[0]
    return bool(is_slight and not _is_constant(excess))


def _is_times_variance(slots: Slots, written: Floats, v: Floats, squares: Floats) -> bool:
    """Whether the diagonal is G'G times the variance, where V is G'G over it."""
    header, is_counted = slots.header, np.isfinite(squares)
    tolerance = 0.01 + 2 / slots.people[0]
    stated = [each for each in (header.residual_variance, header.trait_variance) if each]
    if is_counted.any():
        factors = (written / squares)[is_counted]
        variances = stated or [float(np.median((squares / v)[is_counted]))]
    elif stated:
        factors, variances = written / v / stated[0], stated
    else:
        return False
    is_even = (written / v).min() >= np.median(written / v) * (0.95 - 10 / slots.people[0])
    errors = (np.quantile(np.abs(factors / variance - 1), 0.9) for variance in variances)
    return bool(is_even and min(errors) <= tolerance)


def _is_constant(ratios: Floats) -> bool:
    return len(ratios) > 2 and bool(np.ptp(ratios) <= 4e-5 * ratios.max())
