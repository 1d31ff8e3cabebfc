"""Monte-Carlo p-values against those from permuting the trait within each study."""

import numpy as np

from rvwarehouse.simulation.populations import draw_genes, study_slices
from rvwarehouse.stats import Sampling, monte_carlo_p
from verification import plots
from verification.groups import AT_1_PERCENT, Group, standardize
from verification.report import Check, Report, r_squared
from verification.traits import FIGURE_1, draw_traits

LEAST_R_SQUARED = 0.99

SIZES = [1_000] * 3
BATCH = 500
# Both ways stop at `ENOUGH`. A p-value with under `FEWEST` at the cap is too rough to compare.
ENOUGH, FEWEST = 1_000, 100


def run(full: bool, rng: np.random.Generator) -> Report:
    count, cap = (150, 40_000) if full else (15, 5_000)
    orders = [_permutations(rng) for _ in range(cap // BATCH)]
    pairs = {method: [] for method in AT_1_PERCENT}
    for number, gene in enumerate(draw_genes(count, SIZES, len(SIZES), rng)):
        group = Group.of(gene.genotypes, SIZES)
        y = standardize(draw_traits(gene, FIGURE_1, 1, rng), SIZES)[:, 0]
        permuted = []  # scores, a batch at a time, shared by the methods
        for method in AT_1_PERCENT:
            stack = group.stack(method, group.genotypes @ y)
            statistic, exceeded, draws = method.statistic(stack), 0, 0
            for batch, order in enumerate(orders):
                if batch == len(permuted):
                    permuted.append(group.genotypes @ y[order])
                values = statistic(permuted[batch][group.members(method)].T)
                exceeded += np.count_nonzero(values >= statistic(stack.u))
                draws += BATCH
                if exceeded >= ENOUGH:
                    break
            if exceeded >= FEWEST:
                sampling = Sampling(seed=number, exceedances=ENOUGH, max_draws=cap)
                estimate = monte_carlo_p(statistic, stack.u[0], stack.v[0], sampling)
                pairs[method].append((exceeded / draws, estimate.p))

    figure, axes = plots.panels(1, 3, "-log10 p, permutation", "-log10 p, Monte Carlo")
    checks = []
    for (method, found), panel in zip(pairs.items(), axes.flat, strict=True):
        x, y = np.log(found).T
        checks.append(
            Check(f"r², {method.label}, {len(x)} genes", r_squared(x, y), LEAST_R_SQUARED)
        )
        plots.agreement(panel, method.label, x, y)
    return Report(f"{count} genes, up to {cap:,} draws each way.", checks, figure=figure)


def _permutations(rng: np.random.Generator) -> np.ndarray:
    """(people, BATCH): each column moves people within their own study."""
    people = np.tile(np.arange(sum(SIZES), dtype=np.int16), (BATCH, 1))
    shuffled = np.hstack([rng.permuted(people[:, study], axis=1) for study in study_slices(SIZES)])
    return np.ascontiguousarray(shuffled.T)
