"""Firth's logistic regression on classes of people, with an intercept for each study.

Arrays are (classes, studies, groups) or its trailing part, and every group is fitted at once.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from rvwarehouse.arrays import Floats, Index

_Z = 1.959963984540054  # of a 95% interval
_TOLERANCE = 1e-3  # the last Newton step, in log odds, whose square is about the error left
_MOST_STEPS = 80
_FIRST_REACH = 2.0  # the longest first step, in log odds; it grows while no root is bracketed
_MOST_LOG_ODDS = 300.0  # keeps exp() finite
_TINY = 1e-300


@dataclass(frozen=True)
class Strata:
    """A class has the log odds: intercept + offset + attenuation * effect * dose."""

    dose: Floats
    people: Floats
    offset: Floats  # what the covariates add
    cases: Floats
    observed: Floats  # the cases' total dose
    attenuation: Floats  # the share of the dose's variance that the covariates leave

    def of(self, groups: Index) -> "Strata":
        return Strata(*(getattr(self, field.name).take(groups, axis=-1) for field in fields(self)))


def peak(strata: Strata) -> Floats:
    """The effect that maximises the penalised likelihood."""

    def downhill(effect: Floats, rows: Index) -> tuple[Floats, Floats]:
        _, slope, curvature = likelihood(strata.of(rows), effect)
        return -slope, curvature

    return _root(downhill, np.zeros(strata.cases.shape[-1]))


def fit(strata: Strata) -> tuple[Floats, Floats, Floats]:
    """The effect and its 95% profile interval."""
    estimate = peak(strata)
    top, _, curvature = likelihood(strata, estimate)

    def limit(side: int) -> Floats:
        def excess(distance: Floats, rows: Index) -> tuple[Floats, Floats]:
            height, slope, _ = likelihood(strata.of(rows), estimate[rows] + side * distance)
            z = np.sqrt(np.maximum(2 * (top[rows] - height), _TINY))  # nearly linear in distance
            return z - _Z, -side * slope / z

        wald = np.minimum(_Z / np.sqrt(curvature), 2 * _FIRST_REACH)
        return estimate + side * _root(excess, wald, low=0.0)

    return estimate, limit(-1), limit(1)


def expected_dose(dose: Floats, people: Floats, cases: Floats, tilt: Floats) -> Floats:
    """The total dose that each study's cases would have, given each class's offset."""
    odds = _odds(tilt + intercept(tilt, people, cases))
    return np.asarray((people * dose * odds / (1 + odds)).sum(axis=0))


def likelihood(s: Strata, effect: Floats) -> tuple[Floats, Floats, Floats]:
    """The penalised profile log likelihood: its height, its slope and (nearly) its curvature."""
    slope = s.attenuation * effect
    tilt = s.offset + slope * s.dose
    base = intercept(tilt, s.people, s.cases)
    odds = _odds(tilt + base)
    risk = odds / (1 + odds)
    weight = s.people * risk / (1 + odds)
    centred = s.dose - (weight * s.dose).sum(axis=0) / weight.sum(axis=0)
    squares = s.attenuation * weight * centred * centred
    information = squares.sum(axis=(0, 1)) + _TINY
    skew = (s.attenuation * squares * centred * (1 - 2 * risk)).sum(axis=(0, 1)) / information
    height = base * s.cases + slope * s.observed - (s.people * np.log1p(odds)).sum(axis=0)
    score = (s.observed - (s.people * risk * s.dose).sum(axis=0)).sum(axis=0)
    # The penalty's own curvature, exact for carriers of one dose and risk.
    bend = (squares * centred * centred * risk * (1 - risk)).sum(axis=(0, 1)) / information
    return (
        (height / s.attenuation).sum(axis=0) + np.log(information) / 2,
        score + skew / 2,
        information + bend,
    )


def _odds(log_odds: Floats) -> Floats:
    return np.exp(np.clip(log_odds, -_MOST_LOG_ODDS, _MOST_LOG_ODDS))


def intercept(tilt: Floats, people: Floats, cases: Floats) -> Floats:
    """The intercept at which each study expects the cases that it has."""
    shape = cases.shape
    tilt, people = tilt.reshape(len(tilt), -1), people.reshape(len(tilt), -1)
    everyone = people.sum(axis=0)
    target = np.log(cases.ravel() / (everyone - cases.ravel()))

    def excess(base: Floats, rows: Index) -> tuple[Floats, Floats]:
        odds = _odds(tilt.take(rows, axis=1) + base)
        well = people.take(rows, axis=1) / (1 + odds)
        ill = well * odds
        all_well, all_ill = well.sum(axis=0), ill.sum(axis=0)
        slope = (ill / (1 + odds)).sum(axis=0) * (1 / all_ill + 1 / all_well)
        return np.log(all_ill / all_well) - target[rows], slope

    return _root(excess, target - (people * tilt).sum(axis=0) / everyone).reshape(shape)


def _root(
    rising: Callable[[Floats, Index], tuple[Floats, Floats]], start: Floats, low: float = -np.inf
) -> Floats:
    """Where each of many rising functions is zero: Newton's method, kept inside a bracket.

    `rising` gives values and slopes for the rows that are still open. A row that fails is NaN.
    """
    roots = np.full(len(start), np.nan)
    rows, x = np.arange(len(start)), start
    lows, highs = np.full(len(start), low), np.full(len(start), np.inf)
    reach, last = _FIRST_REACH, np.full(len(start), np.inf)
    for _ in range(_MOST_STEPS):
        value, slope = rising(x, rows)
        lows, highs = np.where(value < 0, x, lows), np.where(value > 0, x, highs)
        step = np.clip(-value / np.maximum(slope, 1e-100), -reach, reach)
        width = highs - lows
        stalled = (x + step < lows) | (x + step > highs) | (np.abs(step) > 0.7 * last)
        halved = np.where(value < 0, width, -width) / 2
        step = np.where(stalled & np.isfinite(width) & (value != 0), halved, step)
        x, last, reach = x + step, np.abs(step), reach * 1.3
        done = last < _TOLERANCE
        if done.any():
            roots[rows[done]] = x[done]
            rows = rows[~done]
            x, lows, highs, last = (a[~done] for a in (x, lows, highs, last))
        if not len(rows):
            break
    return roots
