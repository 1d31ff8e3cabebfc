"""The p-value of any statistic, from draws of the scores under no association.

Drawing stops at the very draw that gives the last exceedance wanted (Besag and Clifford), so a
large p is cheap, and every p short of the cap has about the same relative error.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincc

from rvwarehouse.arrays import Floats
from rvwarehouse.errors import UsageError
from rvwarehouse.stats.model import Statistic
from rvwarehouse.stats.null import checked_scores, null_factor

# The most often that `Estimate.contradicts` rejects a p-value that is right.
FALSE_ALARM_RATE = 1e-3

_TIE = 1e-10  # statistics this close, relatively, differ by rounding alone
_FIRST_BLOCK = 256  # draws
_BLOCK_ELEMENTS = 1 << 15  # a block and a statistic's working arrays stay in the processor's cache


@dataclass(frozen=True)
class Sampling:
    """Draw until `exceedances` draws are as extreme as the data, or `max_draws` are made."""

    seed: int = 1
    exceedances: int = 100
    max_draws: int = 40_000_000

    def __post_init__(self) -> None:
        _require_whole_number("--seed", self.seed, least=0)
        _require_whole_number("--exceedances", self.exceedances, least=1)
        _require_whole_number("--max-draws", self.max_draws, least=1)


def _require_whole_number(flag: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise UsageError(f"{flag} must be a whole number, {least} or more, not {value!r}.")


@dataclass(frozen=True)
class Estimate:
    """A Monte-Carlo p-value. With no statistic to compare, nothing is drawn and `p` is NaN."""

    p: float
    se: float
    draws: int
    exceeded: int  # how many draws were as extreme as the data
    capped: bool  # the draws ran out first

    def contradicts(self, log_p: float) -> bool:
        """Whether the draws rule out this natural log of p, by an exact two-sided test."""
        if not self.draws or math.isnan(log_p):
            return False
        p, hits, misses = math.exp(min(log_p, 0)), self.exceeded, self.draws - self.exceeded
        # Binomial tails. The last draw of a run that stopped by itself was bound to exceed, so
        # a run at least as long is one with at most `hits - 1` in the draws before it.
        as_many = betainc(hits, misses + 1, p) if hits else 1.0
        as_few = betaincc(hits + 1 if self.capped else hits, misses, p) if misses else 1.0
        return bool(min(as_many, as_few) < FALSE_ALARM_RATE / 2)


_DEFAULT_SAMPLING = Sampling()


def monte_carlo_p(
    statistic: Statistic, u: ArrayLike, v: ArrayLike, sampling: Sampling = _DEFAULT_SAMPLING
) -> Estimate:
    """P(statistic(U) >= statistic(u)) for U from MVN(0, v), with scores u (m,) and v (m, m).

    `statistic` takes many vectors of scores, (n, m), and gives a number for each, (n,).
    `v` may be singular. p is never 0.
    """
    scores, covariance = checked_scores(u, v)
    factor = null_factor(scores, covariance)
    observed = _evaluate(statistic, scores[None]).item()
    if math.isnan(observed) or not factor.size:
        return Estimate(math.nan, math.nan, draws=0, exceeded=0, capped=False)
    threshold = observed * (1 - math.copysign(_TIE, observed))
    draws = exceeded = 0
    for block in _null_scores(factor, sampling):
        values = _evaluate(statistic, block)
        if np.isnan(values).any():
            raise UsageError("The statistic is NaN for some of the scores drawn.")
        hits, wanted = np.flatnonzero(values >= threshold), sampling.exceedances - exceeded
        if len(hits) >= wanted:
            return _estimate(draws + int(hits[wanted - 1]) + 1, exceeded + wanted, capped=False)
        draws, exceeded = draws + len(block), exceeded + len(hits)
    return _estimate(draws, exceeded, capped=True)


def _estimate(draws: int, exceeded: int, *, capped: bool) -> Estimate:
    """At the cap the data count as one more draw, which keeps p valid, and above 0."""
    p = (exceeded + 1) / (draws + 1) if capped else exceeded / draws
    return Estimate(p, math.sqrt(p * (1 - p) / draws), draws, exceeded, capped)


def _null_scores(factor: Floats, sampling: Sampling) -> Iterator[Floats]:
    """Blocks of draws that double up to a bounded size. The draws do not depend on the cuts."""
    random = np.random.default_rng(sampling.seed)
    rank, variants = factor.shape
    largest = max(_FIRST_BLOCK, _BLOCK_ELEMENTS // variants)
    size, left = _FIRST_BLOCK, sampling.max_draws
    while left > 0:
        yield random.standard_normal((min(size, left), rank)) @ factor
        size, left = min(2 * size, largest), left - size


def _evaluate(statistic: Statistic, scores: Floats) -> Floats:
    values = np.asarray(statistic(scores), np.float64)
    if values.shape != (len(scores),):
        raise UsageError(
            "A statistic must give one number for each row of scores, but scores of shape "
            f"{scores.shape} gave the shape {values.shape}. Reduce along axis=1."
        )
    return values
