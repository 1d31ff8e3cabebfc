"""How often the odds ratio's 95% interval holds the truth, beside that of exp(U/V)."""

from itertools import product

import numpy as np

from rvwarehouse.stats.model import Floats
from rvwarehouse.stats.odds_ratio import log_odds_ratio
from verification import case_control
from verification.case_control import Cells, Design
from verification.report import Check, Report, table

# Counts are discrete, so no interval covers exactly 95% in every setting. The small size has a
# lower floor because it has a tenth of the replicates.
LEAST_COVERAGE = {True: 0.925, False: 0.88}
MEAN_COVERAGE = 0.94, 0.97
MOST_BIAS = 1.25  # the median estimate over the truth, or its inverse, where carriers are enough
ENOUGH_ALLELES = 5  # on average, in cases and in controls

CONTROLS_PER_CASE = (1, 9, 99)
ODDS_RATIOS = (1, 2, 4, 16)
_RARE = (1e-4, 1e-4, 2e-4, 2e-4, 4e-4, 1e-3)
_APART = {(variant,): frequency for variant, frequency in enumerate(_RARE)}
DESIGNS = {
    "variant, MAF 0.05%": Design({(0,): 5e-4}, (1,)),
    "variant, MAF 20%": Design({(0,): 0.2}, (1,)),
    "burden": Design(_APART, (1,) * 6),
    "weighted burden": Design(_APART, (2, 2, 1.4, 1.4, 1, 0.6)),
    "burden, shared haplotypes": Design(
        {(0,): 4e-4, (1,): 4e-4, (1, 2): 3e-4, (3, 4, 5): 3e-4, (5,): 2e-4}, (1,) * 6
    ),
}
WAYS = ("counts", "counts, V inflated", "Firth effects", "scores alone, V inflated", "exp(U/V)")


def run(full: bool, rng: np.random.Generator) -> Report:
    count, odds_ratios = (2000, ODDS_RATIOS) if full else (200, (1, 2))
    settings = list(product(DESIGNS, CONTROLS_PER_CASE))
    coverage = np.zeros((len(WAYS), len(settings), len(odds_ratios)))
    median, enough = np.zeros_like(coverage), np.zeros(coverage.shape[1:], dtype=bool)
    for (i, (name, controls)), (j, truth) in product(enumerate(settings), enumerate(odds_ratios)):
        cells = case_control.draw(DESIGNS[name], 1 / (1 + controls), truth, count, rng)
        shared = case_control.summarize(cells)
        estimate, lower, upper = _fits(cells, shared, DESIGNS[name]).swapaxes(0, 1)
        coverage[:, i, j] = ((lower <= np.log(truth)) & (np.log(truth) <= upper)).mean(axis=1)
        median[:, i, j] = np.exp(np.median(estimate, axis=1))
        in_cases = shared["case_mac"].sum()
        enough[i, j] = min(in_cases, shared["mac"].sum() - in_cases) >= ENOUGH_ALLELES * count

    bias = np.exp(np.abs(np.log(median / odds_ratios)))
    checks = []
    for k, way in enumerate(WAYS[:-1]):
        checks += [
            Check(f"least coverage, {way}", coverage[k].min(), LEAST_COVERAGE[full]),
            Check(f"mean coverage, {way}", coverage[k].mean(), *MEAN_COVERAGE),
            Check(f"worst median bias, {way}", bias[k][enough].max(), most=MOST_BIAS),
        ]
    rows = [
        (name, f"1:{controls}", way, *map("{:.1%} ({:.3g})".format, coverage[k, i], median[k, i]))
        for (i, (name, controls)), (k, way) in product(enumerate(settings), enumerate(WAYS))
    ]
    return Report(
        f"Three studies of {case_control.PEOPLE:,} with a confounder, {count:,} replicates a cell. "
        "A cell is the coverage, and in brackets the median estimate.",
        checks,
        table(("Design", "Cases", "From", *(f"OR {value}" for value in odds_ratios)), rows),
    )


def _fits(cells: Cells, shared: dict[str, Floats], design: Design) -> Floats:
    """The estimate and its limits in each way: (ways, 3, replicates)."""
    weights = np.broadcast_to(design.weights, shared["mac"].shape[1:])
    inflated = case_control.inflated(shared)
    scores = case_control.without_counts(inflated)
    effects = scores | {"fitted_beta": case_control.fitted_effects(cells, shared)}
    fits = [log_odds_ratio(**way, weights=weights) for way in (shared, inflated, effects, scores)]
    u = (shared["u"] * weights).sum(axis=(0, 2))
    v = np.einsum("gi,gij,gj->g", weights, shared["covariance"], weights)
    return np.array([*fits, u / v + np.array([[0], [-1.96], [1.96]]) / np.sqrt(v)])
