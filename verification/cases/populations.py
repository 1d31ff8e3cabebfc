"""The demographic model: diversity, F_ST and singletons, in samples of the paper's size."""

import numpy as np

from rvwarehouse.simulation.diversity import describe
from rvwarehouse.simulation.populations import ANCESTRAL_SIZE, MUTATION_RATE, draw_genes
from verification.report import Check, Report, table

# The paper leaves parts of its model open, so only diversity, which theory gives, has a limit.
LEAST_RATIO, MOST_RATIO = 0.75, 1.25

SIZES = [2_500] * 3


def run(full: bool, rng: np.random.Generator) -> Report:
    count = 150 if full else 20
    rows = describe(list(draw_genes(count, SIZES, len(SIZES), rng)), SIZES, len(SIZES)).rows()
    [diversity] = [value for measure, value, _ in rows if measure == "diversity per base"]
    ratio = diversity / (4 * ANCESTRAL_SIZE * MUTATION_RATE)
    return Report(
        f"{count} genes in three populations.",
        [Check("diversity over 4 N mu", ratio, LEAST_RATIO, MOST_RATIO)],
        table(("Measure", "Ours", "Paper"), [(m, f"{a:.4g}", f"{b:g}") for m, a, b in rows]),
    )
