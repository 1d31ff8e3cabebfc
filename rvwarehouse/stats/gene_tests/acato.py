"""ACAT-O (Liu et al. 2019): burden, SKAT and ACAT-V, each with and without the weights."""

from dataclasses import replace

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.gene_tests import acatv, burden, skat, skato_acat
from rvwarehouse.stats.gene_tests.collapsing import prepared, prepared_statistic
from rvwarehouse.stats.model import Outcome, Stack, Statistic, Tuning
from rvwarehouse.stats.tails.cauchy import cauchy_outcome


def run(stack: Stack, weights: Floats, tuning: Tuning) -> Outcome:
    """ACAT over the six p-values, with equal weights."""
    log_p = [
        test(stack, each, tuning).log_p
        for each in _weightings(weights)
        for test in (burden.run, prepared(skat.run), acatv.run)
    ]
    outcome = cauchy_outcome(np.column_stack(log_p))
    if stack.u.shape[1] > skat.EXACT_UP_TO:
        return replace(outcome, p_method=f"cauchy+{skat.APPROXIMATION}")
    return outcome


def statistic(stack: Stack, weights: Floats, tuning: Tuning) -> Statistic:
    """The mean of the six Cauchy variables."""
    # A grid of one rho gives the Cauchy variable of the burden, at 1, or of SKAT, at 0.
    grid = prepared(skato_acat.run), prepared_statistic(skato_acat.statistic)
    tests = [(*grid, replace(tuning, rho=(rho,))) for rho in (1.0, 0.0)]
    tests.append((acatv.run, acatv.statistic, tuning))
    terms = [
        sampled(stack, each, options)
        for each in _weightings(weights)
        for test, sampled, options in tests
        if not np.isnan(test(stack, each, options).log_p[0])
    ]
    if not terms:
        return lambda draws: np.full(len(draws), np.nan)
    return lambda draws: np.mean([term(draws) for term in terms], axis=0)


def _weightings(weights: Floats) -> tuple[Floats, Floats]:
    """Uniform and given weights. A member with no weight is left out of both."""
    return (weights != 0).astype(np.float64), weights
