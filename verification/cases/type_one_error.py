"""Supplemental Table 1: how often null traits give a p-value below alpha."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from scipy.special import betaincinv

from rvwarehouse.simulation.populations import Gene, draw_genes
from verification import plots, warehouses
from verification.critical import critical_values
from verification.groups import AT_1_PERCENT, Group, Method, standardize
from verification.report import Check, Report, table

# A rate's interval must reach these multiples of alpha. ACAT's tail is itself an approximation.
CONFIDENCE = 0.99
LEAST_RATIO, MOST_RATIO, MOST_RATIO_OF_ACAT = 0.8, 1.1, 1.25

ALPHAS = (1e-3, 1e-4, 2.5e-6)
NEWER = (
    Method("SKAT-O-1", "skato", 0.01),
    Method("ACAT-V-1", "acatv", 0.01),
    Method("ACAT-O-1", "acato", 0.01),
)
PEOPLE, BATCH = 1_000, 500
# Rate / alpha in the paper, by number of studies and then alpha.
PAPER = {
    "burden-1": {3: (0.99, 0.99, 0.88), 6: (1.0, 1.1, 0.96), 9: (1.0, 1.0, 0.88)},
    "VT": {3: (1.0, 1.1, 1.04), 6: (1.0, 1.2, 1.04), 9: (1.0, 1.1, 0.64)},
    "SKAT-1": {3: (0.94, 0.92, 1.0), 6: (0.98, 0.99, 1.04), 9: (1.0, 0.99, 0.88)},
}


@dataclass(frozen=True)
class Rate:
    method: Method
    studies: int
    alpha: float
    replicates: int
    hits: int
    design_effect: float  # the variance of the count, over that of independent replicates

    @property
    def ratio(self) -> float:
        return self.hits / self.replicates / self.alpha

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's, for the ratio, with the counts divided by the design effect."""
        hits, n = self.hits / self.design_effect, self.replicates / self.design_effect
        tail = (1 - CONFIDENCE) / 2
        low = betaincinv(hits, n - hits + 1, tail) if hits else 0.0
        return low / self.alpha, betaincinv(hits + 1, n - hits, 1 - tail) / self.alpha

    @property
    def paper(self) -> float | None:
        ratios = PAPER.get(self.method.label)
        return ratios[self.studies][ALPHAS.index(self.alpha)] if ratios else None


class Judge:
    """One gene in its first few studies, with each method's statistic and critical values."""

    def __init__(self, gene: Gene, studies: int, methods: Sequence[Method]) -> None:
        self.studies, self.group = studies, Group.of(gene.genotypes, [PEOPLE] * studies)
        self.rules = {}
        for method in methods:
            stack = self.group.stack(method, np.zeros(len(self.group.mac)))
            statistic = method.statistic(stack)
            critical = critical_values(method, stack, statistic, _alphas(method))
            self.rules[method] = self.group.members(method), statistic, critical[:, None]

    def verdicts(self, traits: np.ndarray) -> dict[Method, np.ndarray]:
        """For standardized traits, which are past each critical value: (alphas, traits)."""
        scores = (self.group.genotypes @ traits[: PEOPLE * self.studies]).astype(np.float64)
        return {
            method: statistic(scores[members].T) >= critical
            for method, (members, statistic, critical) in self.rules.items()
        }


def run(full: bool, rng: np.random.Generator) -> Report:
    count, count_for_newer, traits = (50, 8, 200_000) if full else (4, 1, 10_000)
    study_counts = (3, 6, 9) if full else (3,)
    sizes = [PEOPLE] * max(study_counts)
    genes = list(draw_genes(count, sizes, len(sizes), rng))
    judges = [
        Judge(gene, studies, AT_1_PERCENT + (NEWER if number < count_for_newer else ()))
        for number, gene in enumerate(genes)
        for studies in study_counts
    ]
    # Genes share the traits, so the independent unit is a trait, with its hits over all genes.
    hits = defaultdict(lambda: np.zeros((len(ALPHAS), traits), np.int16))
    for start in range(0, traits, BATCH):
        batch = _null_traits(sizes, rng)
        for judge in judges:
            for method, past in judge.verdicts(batch).items():
                hits[method, judge.studies][: len(past), start : start + BATCH] += past
    rates = [
        Rate(
            method,
            studies,
            alpha,
            replicates=traits * (count_for_newer if method in NEWER else count),
            hits=int(by_trait.sum()),
            design_effect=max(by_trait.var() / by_trait.mean(), 1) if by_trait.any() else 1,
        )
        for method in AT_1_PERCENT + NEWER
        for studies in study_counts
        for alpha, by_trait in zip(_alphas(method), hits[method, studies], strict=False)
    ]
    return Report(
        f"{traits:,} null traits, each against {count} genes ({count_for_newer} for SKAT-O and "
        f"ACAT). Largest design effect: {max(rate.design_effect for rate in rates):.3f}.",
        [*_checks(rates), *_end_to_end(genes[0], judges[0], 3 if full else 1, rng)],
        _table(rates),
        _figure(rates),
    )


def _alphas(method: Method) -> tuple[float, ...]:
    return ALPHAS[:2] if method in NEWER else ALPHAS


def _null_traits(sizes: Sequence[int], rng: np.random.Generator) -> np.ndarray:
    return standardize(rng.standard_normal((sum(sizes), BATCH), np.float32), sizes)


def _checks(rates: Sequence[Rate]) -> list[Check]:
    checks = []
    for method in AT_1_PERCENT + NEWER:
        low, high = np.transpose([rate.interval for rate in rates if rate.method == method])
        most = MOST_RATIO_OF_ACAT if method.test.startswith("acat") else MOST_RATIO
        checks.append(Check(f"{method.label}: highest lower bound", low.max(), most=most))
        checks.append(Check(f"{method.label}: lowest upper bound", high.min(), least=LEAST_RATIO))
    return checks


def _end_to_end(gene: Gene, judge: Judge, each: int, rng: np.random.Generator) -> list[Check]:
    """Take null traits that some method counts at 1e-3 through a warehouse, for all methods."""
    methods, sizes = list(judge.rules), judge.group.sizes
    counted = {method: [] for method in methods}
    while min(map(len, counted.values())) < each:
        batch = _null_traits(sizes, rng)
        for method, past in judge.verdicts(batch).items():
            counted[method].extend(batch.T[past[0]])
    traits = np.unique([y for found in counted.values() for y in found[:each]], axis=0).T
    with warehouses.load(gene.genotypes, sizes, traits) as loaded:
        log_p = np.array([loaded.log_p(trait, methods) for trait in range(traits.shape[1])])
    # How far a warehouse's log p lies on the other side of alpha from the count's verdict.
    wrong_by = [
        np.where(past, 1, -1) * (log_p[:, column] - np.log(_alphas(method))[:, None])
        for column, (method, past) in enumerate(judge.verdicts(traits).items())
    ]
    wrong = sum(np.count_nonzero(each > warehouses.ROUTES_DIFFER) for each in wrong_by)
    total = sum(each.size for each in wrong_by)
    return [Check(f"verdicts of {total} that a warehouse contradicts", wrong, most=0)]


def _table(rates: Sequence[Rate]) -> str:
    rows = defaultdict(lambda: [""] * len(ALPHAS))
    for rate in rates:
        paper = f"; *{rate.paper:g}*" if rate.paper else ""
        cell = "{:.2f} ({:.2f} to {:.2f}){}".format(rate.ratio, *rate.interval, paper)
        rows[rate.method.label, rate.studies, f"{rate.replicates:,}"][ALPHAS.index(rate.alpha)] = (
            cell
        )
    header = ("Test", "Studies", "Replicates", "1e-3", "1e-4", "2.5e-6")
    return table(header, [(*key, *cells) for key, cells in rows.items()])


def _figure(rates: Sequence[Rate]) -> Figure:
    figure, axes = plots.panels(2, 3, "alpha, each for 3, 6 and 9 studies", "rate / alpha")
    for panel, method in zip(axes.flat, AT_1_PERCENT + NEWER, strict=True):
        own = [rate for rate in rates if rate.method == method]
        x = np.array([ALPHAS.index(rate.alpha) + (rate.studies - 6) / 14 for rate in own])
        ratio = np.array([rate.ratio for rate in own])
        reach = np.abs(np.transpose([rate.interval for rate in own]) - ratio)
        panel.axhline(1, color="0.7", linewidth=0.8)
        panel.errorbar(x, ratio, reach, fmt=".", label=f"rvwarehouse, {CONFIDENCE:.0%} interval")
        panel.plot(x + 0.07, [rate.paper or np.nan for rate in own], "x", ms=4, label="paper")
        panel.set_xticks(range(3), ["1e-3", "1e-4", "2.5e-6"])
        panel.set(xlim=(-0.5, len(_alphas(method)) - 0.5), ylim=(0, 2))
        panel.set_title(method.label, fontsize=9)
    plots.legend(figure)
    return figure
