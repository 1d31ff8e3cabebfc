"""The tails of a score of a binary trait: a sum over people of `step * (y - mu)`.

People who share a step and a risk form a term. The tail is Barndorff-Nielsen's r*, in the form
that gives a lattice's mid-p, and never more than Chernoff's bound, which is exact where every
carrier is a case and r* fails.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr

from rvwarehouse.arrays import Floats, Index

_STEEPEST = 300.0  # of tilt * step: the term has long been saturated, and exp() is still finite
_TOLERANCE = 1e-9
_MOST_STEPS = 100


@dataclass(frozen=True)
class Terms:
    """Arrays of (scores, terms). A person's step counts with probability `share`, or else is 0."""

    people: Floats
    step: Floats
    risk: Floats
    share: Floats

    def take(self, rows: Index) -> "Terms":
        if len(rows) == len(self.step):
            return self
        return Terms(self.people[rows], self.step[rows], self.risk[rows], self.share[rows])

    def cumulants(self, tilt: Floats) -> tuple[Floats, Floats, Floats]:
        """Each term's cumulant generating function at `tilt`, and its first two derivatives."""
        up, down = self.step * (1 - self.risk), -self.step * self.risk
        as_case, as_control = self.share * self.risk, self.share * (1 - self.risk)
        rise, fall = np.expm1(tilt[:, None] * up), np.expm1(tilt[:, None] * down)
        excess = as_case * rise + as_control * fall
        mean = as_case * up * (rise - fall) / (1 + excess)
        square = (as_case * up * up * (1 + rise) + as_control * down * down * (1 + fall)) / (
            1 + excess
        )
        variance = np.maximum(square - mean * mean, 0)
        return self.people * np.log1p(excess), self.people * mean, self.people * variance


def saddlepoint_log_p(score: Floats, terms: Terms) -> Floats:
    """log P(|S| >= |score|), each tail from its own root. For scores an SD or more from 0.

    A score beyond what the counts allow is taken as the most that they do allow.
    """
    toward = np.where(terms.people * terms.share > 0, terms.step * np.sign(score)[:, None], 0.0)
    near, far = replace(terms, step=toward), replace(terms, step=-toward)
    steepest = _STEEPEST / np.abs(toward).max(axis=1)
    size = np.minimum(np.abs(score), near.cumulants(steepest)[1].sum(axis=1))
    tails = (_upper_log_p(size, each, steepest) for each in (near, far))
    log_p: Floats = np.minimum(np.logaddexp(*tails), 0)
    return log_p


def _upper_log_p(score: Floats, terms: Terms, steepest: Floats) -> Floats:
    tilt = _root(score, terms, steepest)
    value, _, variance = terms.cumulants(tilt)
    bound: Floats = value.sum(axis=1) - tilt * score
    with np.errstate(divide="ignore", invalid="ignore"):
        w, span = np.sqrt(-2 * bound), _span(terms, variance)
        u = 2 * np.tanh(tilt * span / 2) / span * np.sqrt(variance.sum(axis=1))
        log_p: Floats = np.fmin(log_ndtr(-w - np.log(u / w) / w), bound)
    return log_p


def _span(terms: Terms, variance: Floats) -> Floats:
    """The lattice's spacing: the mean step of the terms that still vary."""
    span: Floats = (variance * np.abs(terms.step)).sum(axis=1) / variance.sum(axis=1)
    return span


def _root(score: Floats, terms: Terms, steepest: Floats) -> Floats:
    """The tilt that makes `score` the mean, or the steepest: Newton's method within a bracket."""
    variance = terms.people * terms.share * terms.step**2 * terms.risk * (1 - terms.risk)
    span = _span(terms, variance)
    as_poisson = np.log1p(score * span / variance.sum(axis=1)) / span
    reach = terms.cumulants(steepest)[1].sum(axis=1)
    inside = score < reach * (1 - _TOLERANCE)
    tilt = np.where(inside, np.minimum(as_poisson, steepest), steepest)
    low, high, rows = np.zeros(len(score)), steepest.copy(), np.flatnonzero(inside)
    for _ in range(_MOST_STEPS):
        if not rows.size:
            break
        now = tilt[rows]
        _, mean, slope = (each.sum(axis=1) for each in terms.take(rows).cumulants(now))
        gap = score[rows] - mean
        low[rows] = np.where(gap > 0, now, low[rows])
        high[rows] = np.where(gap > 0, high[rows], now)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            newton = np.minimum(now + gap / slope, 2 * now)
        bracketed = (low[rows] < newton) & (newton < high[rows])
        done = np.abs(gap) <= _TOLERANCE * score[rows]
        tilt[rows] = np.where(done, now, np.where(bracketed, newton, (low + high)[rows] / 2))
        rows = rows[~done]
    return tilt
