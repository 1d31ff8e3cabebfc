"""SKAT-O as REMETA has it: ACAT over the p-values of the rho grid."""

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.gene_tests.rho_grid import grid_tails, rho_grids
from rvwarehouse.stats.model import Outcome, Stack, Statistic, Tuning
from rvwarehouse.stats.tails.cauchy import cauchy_outcome, cauchy_variable


def run(stack: Stack, weights: Floats, tuning: Tuning) -> Outcome:
    """Every rho has the same weight."""
    log_p = np.empty((len(stack.u), len(set(tuning.rho))))
    for part, grid in rho_grids(stack, weights, tuning):
        log_p[part] = grid.log_p_alone()
    return cauchy_outcome(log_p)


def statistic(stack: Stack, weights: Floats, tuning: Tuning) -> Statistic:
    """The mean of the grid's Cauchy variables."""
    tails = grid_tails(stack, weights, tuning)
    return lambda draws: cauchy_variable(np.exp(tails(draws))).mean(axis=0)
