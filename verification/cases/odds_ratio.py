"""How often the odds ratio's 95% interval holds the truth, beside that of exp(U/V)."""

from itertools import product
from typing import Any

import numpy as np

from rvwarehouse.analysis.odds_ratios import NOTED_FACTOR
from rvwarehouse.arrays import Floats
from rvwarehouse.stats.binary.covariates import spread_of_study
from rvwarehouse.stats.binary.odds_ratio import log_odds_ratio
from verification import case_control
from verification.case_control import Cells, Design
from verification.corrections import LargeScores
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
WAYS = (
    "counts",
    "counts, V inflated",  # regenie's htp
    "Firth effects",  # regenie's default output
    "scores alone, V inflated",  # htp with --spa, where dosages leave no counts
)
MORE_WAYS = (
    "counts, V inflated by saddlepoint",  # SAIGE
    "counts, V inflated, no other variants",  # a file cut down to its hits
    "counts, Firth effects",  # regenie's default output with --af-cc
    "exact Firth effects",  # the same without either --af-cc or --approx
)


def run(full: bool, rng: np.random.Generator) -> Report:
    count, odds_ratios = (2000, ODDS_RATIOS) if full else (200, (1, 2))
    ways = (*WAYS, *(MORE_WAYS if full else ()), "exp(U/V)")
    settings = list(product(DESIGNS, CONTROLS_PER_CASE))
    coverage, median, factor = np.zeros((3, len(ways), len(settings), len(odds_ratios)))
    enough = np.zeros(coverage.shape[1:], dtype=bool)
    for (i, (name, controls)), (j, truth) in product(enumerate(settings), enumerate(odds_ratios)):
        cells = case_control.draw(DESIGNS[name], 1 / (1 + controls), truth, count, rng)
        shared = case_control.summarize(cells)
        given = _given(cells, shared, rng, full=full)
        estimate, lower, upper, doubt = _fits(given, DESIGNS[name]).swapaxes(0, 1)
        coverage[:, i, j] = ((lower <= np.log(truth)) & (np.log(truth) <= upper)).mean(axis=1)
        median[:, i, j], factor[:, i, j] = np.exp(np.median([estimate, doubt], axis=2))
        in_cases = shared["case_mac"].sum()
        enough[i, j] = min(in_cases, shared["mac"].sum() - in_cases) >= ENOUGH_ALLELES * count

    # Where most rows call their estimate rough, it is held to the factor that they allowed for.
    bias, noted = np.exp(np.abs(np.log(median / odds_ratios))), factor > NOTED_FACTOR
    checks = []
    for k, way in enumerate(ways[:-1]):
        checks += [
            Check(f"least coverage, {way}", coverage[k].min(), LEAST_COVERAGE[full]),
            Check(f"mean coverage, {way}", coverage[k].mean(), *MEAN_COVERAGE),
            Check(f"worst median bias, {way}", bias[k][enough & ~noted[k]].max(), most=MOST_BIAS),
        ]
        if (share := (bias[k] / factor[k])[enough & noted[k]]).size:
            checks.append(
                Check(f"worst median bias over the noted one, {way}", share.max(), most=1)
            )
    cell = np.vectorize("{:.1%} ({:.3g}){}".format)(coverage, median, np.where(noted, " †", ""))
    rows = [
        (name, f"1:{controls}", way, *cell[k, i])
        for (i, (name, controls)), (k, way) in product(enumerate(settings), enumerate(ways))
    ]
    return Report(
        f"Three studies of {case_control.PEOPLE:,} with a confounder, {count:,} replicates a cell. "
        "A cell is the coverage, and in brackets the median estimate. † Most rows have a note.",
        checks,
        table(("Design", "Cases", "From", *(f"OR {value}" for value in odds_ratios)), rows),
    )


def _given(
    cells: Cells, shared: dict[str, Floats], rng: np.random.Generator, *, full: bool
) -> list[dict[str, Any]]:
    """What a warehouse would hold, in each way."""
    others = case_control.other_variants(cells, rng)
    shared = shared | {"spread": spread_of_study(**others)[..., None]}
    spread = spread_of_study(**others | {"case_mac": others["u"] * np.nan})[..., None]
    uncounted = {"case_mac": None, "homozygotes": None, "spread": spread}

    large = LargeScores.of(cells, shared)
    chisq, beta = large.approximate_firth()
    htp, effects = large.with_inflated_v(shared, chisq), large.with_effects(shared, chisq, beta)
    saige = large.with_inflated_v(shared, large.saddlepoint())
    given = [shared, htp, effects | uncounted, saige | uncounted]
    if full:
        exact = large.with_effects(shared, *large.exact_firth())
        given += [saige, htp | {"spread": None}, effects, exact | uncounted]
    return given


def _fits(given: list[dict[str, Any]], design: Design) -> Floats:
    """The estimate, its limits and its doubt, in each way and by U/V: (ways, 4, replicates)."""
    plain = given[0]
    weights = np.broadcast_to(design.weights, plain["mac"].shape[1:])
    fits = [log_odds_ratio(**way, weights=weights) for way in given]
    u = (plain["u"] * weights).sum(axis=(0, 2))
    v = np.einsum("gi,gij,gj->g", weights, plain["covariance"], weights)
    return np.array([*fits, [*(u / v + np.array([[0], [-1.96], [1.96]]) / np.sqrt(v)), 0 * u]])
