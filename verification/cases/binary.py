"""Binary traits: type I error and power, with the saddlepoint corrections and without them.

The uncorrected tests are judged by their critical values. The corrected ones are run in full, but
only on replicates whose uncorrected p passes a far looser level, and a check shows that no hit
comes near that screen.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import vstack
from scipy.special import betaincinv, ndtri

from rvwarehouse.analysis.binary import COLLAPSE_MAC
from rvwarehouse.arrays import Floats
from rvwarehouse.stats import frequency_weights
from rvwarehouse.stats.binary.normalising import variant_z
from rvwarehouse.stats.model import Stack, Statistic, Tuning
from rvwarehouse.stats.projection import project
from rvwarehouse.stats.registry import TESTS
from verification import case_scores
from verification.critical import critical_values
from verification.report import Check, Report, table

ALPHA, MOST_RATIO, CONFIDENCE = 1e-4, 1.5, 0.95
MOST_NEAR_SCREEN = 0.02  # the share of hits whose uncorrected p is within a factor 2 of the screen
SINGLE_FROM = 20  # alleles: a rarer variant could hardly reach alpha, and would dilute the rate
BATCH = 2_500


@dataclass(frozen=True)
class Design:
    label: str
    fraction: float
    screen: float
    log_odds: float  # for power, of every second variant's allele
    traits: int


DESIGNS = (
    Design("1:1", 0.5, 1e-3, 0.4, 15_000),
    Design("1:9", 0.1, 1e-3, 0.55, 15_000),
    Design("1:99", 0.01, 4e-4, 1.1, 67_500),
)
CONDITIONAL = ("burden", "skat")


@dataclass(frozen=True)
class Method:
    test: str
    tuning: Tuning

    @property
    def label(self) -> str:
        return self.test

    def log_p(self, stack: Stack) -> Floats:
        return TESTS[self.test].run(stack, self._weights(stack), self.tuning).log_p

    def statistic(self, stack: Stack) -> Statistic:
        return TESTS[self.test].statistic(stack, self._weights(stack), self.tuning)

    def _weights(self, stack: Stack) -> Floats:
        return frequency_weights(TESTS[self.test].default_weights, stack.maf)


class Judge:
    """One test of one gene, perhaps conditioned on the gene's commonest variant."""

    def __init__(
        self, gene: case_scores.Summary, design: Design, test: str, *, conditional: bool = False
    ) -> None:
        self.label = f"{test}, conditional" if conditional else test
        v, mac = gene.v_by_study.sum(axis=0), gene.carriers.alleles.sum(axis=1)
        self.residuals = None
        if conditional:
            # Conditioning is linear in the scores, so unit scores give its matrix.
            unit, each = np.eye(len(v)), np.broadcast_to(v, (len(v), *v.shape))
            rest = project(unit, each, unit[:, :1], each[:, :1, :1], each[:, :, :1])
            self.residuals, v = rest.u, rest.v[0]
        maf = mac / (2 * case_scores.PEOPLE)
        normal = Stack(np.zeros((1, len(v))), v[None], maf[None], mac[None])
        self.stack = replace(normal, carriers=gene.carriers[None])
        plain = Method(test, Tuning())
        self.method = Method(test, Tuning(collapse_mac=COLLAPSE_MAC * (design.fraction < 0.5)))
        self.plain = self.screening = plain.statistic(normal)
        [self.critical] = critical_values(plain, normal, self.plain, [ALPHA])
        if self.method != plain and test not in ("burden", "vt", "acatv"):
            self.screening = self.method.statistic(normal)
        levels = [design.screen, design.screen / 2]
        self.screen, self.inner = critical_values(self.method, normal, self.screening, levels)

    def verdicts(self, u: Floats) -> np.ndarray:
        """For each row of scores: a hit uncorrected, a hit corrected, and one near the screen."""
        u = u if self.residuals is None else u @ self.residuals
        plain = self.plain(u)
        screened = plain if self.screening is self.plain else self.screening(u)
        hit, passed = np.zeros(len(u), bool), np.flatnonzero(screened >= self.screen)
        if passed.size:
            copies = np.zeros(len(passed), int)
            parts = {name: x[copies] for name, x in vars(self.stack).items() if x is not None}
            hit[passed] = self.method.log_p(Stack(**parts | {"u": u[passed]})) < np.log(ALPHA)
        return np.array([plain >= self.critical, hit, hit & (screened < self.inner)])


def run(full: bool, rng: np.random.Generator) -> Report:
    genes = [case_scores.draw_gene(rng) for _ in range(30 if full else 2)]
    checks, rows, near, hits = [], [], 0, 0
    for design in DESIGNS if full else (replace(DESIGNS[-1], traits=15_000),):
        cases = case_scores.cases_by_stratum(design.fraction)
        summaries = [case_scores.Summary(gene, cases) for gene in genes]
        judges = [
            [Judge(gene, design, test) for test in TESTS]
            + [Judge(gene, design, test, conditional=True) for test in CONDITIONAL]
            for gene in summaries
        ]
        power = _power(summaries, judges, design, 15, rng)
        for label, (by_trait, count) in _null_hits(summaries, judges, design, rng).items():
            without, corrected = (rate_of(each, count) / ALPHA for each in by_trait[:2])
            near, hits = near + by_trait[2].sum(), hits + by_trait[1].sum()
            # The small size has too few replicates for its estimate to be held to the limit.
            name, value = ("rate", corrected[0]) if full else ("lower bound", corrected[1])
            checks.append(Check(f"{design.label} {label}: {name} / alpha", value, most=MOST_RATIO))
            cells = (shown(x) for x in (without, corrected, *power.get(label, (None, None))))
            rows.append((design.label, label, f"{count:,}", *cells))
    checks.append(
        Check("share of hits near the screen", near / max(hits, 1), most=MOST_NEAR_SCREEN)
    )
    header = ("Cases", "Test", "Null replicates", "Rate / alpha, uncorrected", "Corrected")
    return Report(
        f"{len(genes)} genes in three studies of 10,000. Alpha is {ALPHA:g}, and the intervals "
        f"are {CONFIDENCE:.0%}.",
        checks,
        table((*header, "Power, uncorrected", "Corrected"), rows),
    )


def _null_hits(
    genes: list[case_scores.Summary],
    judges: list[list[Judge]],
    design: Design,
    rng: np.random.Generator,
) -> dict[str, tuple[np.ndarray, int]]:
    """Each test's verdicts, added up over the genes for each trait, and its replicates."""
    people = vstack([gene.genotypes for gene in genes]).T.tocsr().astype(np.float32)
    seen = np.vstack(
        [
            (case_scores.null_cases(genes[0].cases, BATCH, rng) @ people).toarray().astype(np.int16)
            for _ in range(design.traits // BATCH)
        ]
    )
    ends = np.cumsum([len(gene.expected) for gene in genes])
    hits, counts = defaultdict(lambda: np.zeros((3, len(seen)), int)), defaultdict(int)
    for gene, own, alleles in zip(genes, judges, np.split(seen, ends[:-1], axis=1), strict=True):
        for column in np.flatnonzero(gene.carriers.alleles.sum(axis=1) >= SINGLE_FROM):
            hits["single"][:2] += _single_verdicts(gene, column, alleles[:, column])
            counts["single"] += len(seen)
        for judge in own:
            hits[judge.label] += judge.verdicts(alleles - gene.expected)
            counts[judge.label] += len(seen)
    return {label: (hits[label], counts[label]) for label in hits}


def _single_verdicts(gene: case_scores.Summary, column: int, alleles: np.ndarray) -> np.ndarray:
    u = np.arange(alleles.max() + 1) - gene.expected[column]
    carriers = gene.carriers[np.full(len(u), column)]
    z = [variant_z(u, carriers.variance.sum(axis=1), each) for each in (None, carriers)]
    return (np.abs(z) > -ndtri(ALPHA / 2))[:, alleles]


def _power(
    genes: list[case_scores.Summary],
    judges: list[list[Judge]],
    design: Design,
    traits: int,
    rng: np.random.Generator,
) -> dict[str, list[Floats]]:
    verdicts = defaultdict(list)
    for gene, own in zip(genes, judges, strict=True):
        log_odds = design.log_odds * gene.genotypes[::2].sum(axis=0)
        cases = case_scores.affected_cases(gene.cases, log_odds, traits, rng)
        u = (cases @ gene.genotypes.T).toarray() - gene.expected
        for judge in own[: len(TESTS)]:
            verdicts[judge.label].append(judge.verdicts(u)[:2])
    return {
        label: [rate_of(each, len(each)) for each in np.hstack(found)]
        for label, found in verdicts.items()
    }


def rate_of(by_trait: np.ndarray, replicates: int) -> Floats:
    """With Clopper and Pearson's interval, widened where a trait's hits come together."""
    effect = max(by_trait.var() / by_trait.mean(), 1) if by_trait.any() else 1
    hits, n, tail = by_trait.sum() / effect, replicates / effect, (1 - CONFIDENCE) / 2
    low = betaincinv(hits, n - hits + 1, tail) if hits else 0.0
    return np.array([hits / n, low, betaincinv(hits + 1, n - hits, 1 - tail) if hits < n else 1.0])


def shown(rate: Floats | None) -> str:
    return "" if rate is None else "{:.2f} ({:.2f} to {:.2f})".format(*rate)
