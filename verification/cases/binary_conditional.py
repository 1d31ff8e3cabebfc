"""Binary traits: conditional tests of genes in LD with a variant that has an effect of its own.

The plain projection and the refitted one are judged by their type I error, and by their distance
from the score test of a logistic regression on the people that holds the conditioning variants.
"""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.special import expit, logit, ndtri

from rvwarehouse.analysis.binary import COLLAPSE_MAC
from rvwarehouse.arrays import Floats
from rvwarehouse.simulation.populations import study_slices
from rvwarehouse.stats import frequency_weights
from rvwarehouse.stats.binary.carriers import Carriers
from rvwarehouse.stats.binary.normalising import variant_z
from rvwarehouse.stats.binary.risk_model import Refit, RiskModel, Variants, in_doubt, refitted
from rvwarehouse.stats.model import Stack, Tuning
from rvwarehouse.stats.projection import Projection, project
from rvwarehouse.stats.psd import scaled, to_correlation, variances
from verification import case_scores
from verification.case_scores import LEVELS, PEOPLE, STRATUM, STUDIES
from verification.cases.binary import MOST_RATIO, SINGLE_FROM, Method, rate_of
from verification.report import Check, Report, table

ALPHA = 1e-3
MOST_DISTANCE = 0.25  # root mean square, between the burden's z and the logistic regression's
GENES, SIZE, FEWEST_ALLELES, MOST_ALLELES = 50, 8, 3, 400
TRAITS, BATCH = 2_000, 100
SCREEN = 2.0  # SKAT runs where Q is so many SDs above its mean. Alpha is 3.1 or more above it.
FRACTIONS = {"1:1": 0.5, "1:9": 0.1, "1:99": 0.01}
GIVEN = (  # the conditioning variants' MAFs, and the odds ratio of each
    *product([(0.3,), (0.02,)], (1, 2, 4)),
    *product([(0.002,)], (1, 4)),
    *product([(0.3, 0.1)], (2, 4)),
)
TESTS = ("single", "burden", "skat")


def run(full: bool, rng: np.random.Generator) -> Report:
    designs = list(product(FRACTIONS, GIVEN)) if full else [("1:9", GIVEN[-1])]
    checks, rows, traits = [], [], TRAITS if full else BATCH
    for (ratio, given), stream in zip(designs, rng.spawn(len(designs)), strict=True):
        row, own = judge(ratio, *given, traits, stream)
        rows.append(row)
        checks += own
    header = ("Cases", "MAF", "Odds ratio", "Single", "Burden", "SKAT", "Distance", "Noted")
    return Report(
        f"{traits:,} traits and {GENES} genes a row, in three studies of 10,000. Rates are over "
        f"an alpha of {ALPHA:g}. Each cell has the plain projection and then the refitted one.",
        checks,
        table(header, rows),
    )


def judge(
    ratio: str, mafs: tuple[float, ...], odds_ratio: float, traits: int, rng: np.random.Generator
) -> tuple[list[str], list[Check]]:
    locus = Locus(mafs, FRACTIONS[ratio], rng)
    batches = [locus.verdicts(odds_ratio, rng) for _ in range(traits // BATCH)]
    *hits, squares, noted = np.concatenate(batches, axis=2)
    row, checks = [ratio, " and ".join(f"{100 * maf:g}%" for maf in mafs), f"{odds_ratio}"], []
    name = "{}, MAF {}, odds ratio {}".format(*row)
    for test, pair in zip(TESTS, hits, strict=True):
        count = traits * ((locus.mac >= SINGLE_FROM).sum() if test == "single" else GENES)
        before, after = (rate_of(each, count) / ALPHA for each in pair)
        # The small size has too few replicates for its estimate to be held to the limit.
        what, value = ("rate", after[0]) if traits == TRAITS else ("lower bound", after[1])
        checks.append(Check(f"{name}, {test}: {what} / alpha", value, most=MOST_RATIO))
        row.append(f"{before[0]:.2f} → {after[0]:.2f}")
    before, after = np.sqrt(squares.mean(axis=1))
    checks.append(Check(f"{name}: distance from the regression", after, most=MOST_DISTANCE))
    return [*row, f"{before:.2f} → {after:.2f}", f"{noted[1].mean():.0%}"], checks


def _draw_gene(given: np.ndarray, rng: np.random.Generator) -> csr_array:
    """`given` is (variants, haplotypes). Half of a gene's variants arise beside all its alleles."""
    homes = [np.flatnonzero(x) for x in (given.all(axis=0), ~given.any(axis=0), given[0] >= 0)]
    counts = FEWEST_ALLELES * (MOST_ALLELES / FEWEST_ALLELES) ** rng.random(SIZE)
    haplotypes = []
    for count in np.sort(counts.astype(int))[::-1]:
        kind = rng.choice(4, p=[0.5, 0.2, 0.2, 0.1])
        home = haplotypes[-1] if kind == 3 and haplotypes else homes[kind % 3]
        haplotypes.append(rng.choice(home, min(count, 1 + len(home) * 9 // 10), replace=False))
    rows = np.repeat(np.arange(SIZE), list(map(len, haplotypes)))
    return csr_array((np.ones(len(rows)), (rows, np.concatenate(haplotypes) // 2)), (SIZE, PEOPLE))


class Locus:
    """Conditioning variants, whose frequencies differ between strata, and many genes near them."""

    def __init__(self, mafs: tuple[float, ...], fraction: float, rng: np.random.Generator) -> None:
        drift = rng.normal(0, 0.15, (len(mafs), STUDIES * LEVELS)).repeat(2 * STRATUM, axis=1)
        given = np.zeros(drift.shape, bool)
        for rank, maf in enumerate(mafs):  # each in some LD with those before
            linked = (given[:rank] - np.array(mafs[:rank])[:, None]).sum(axis=0)
            given[rank] = rng.random(2 * PEOPLE) < expit(logit(maf) + drift[rank] + linked / 2)
        self.given = given.reshape(len(mafs), PEOPLE, 2).sum(axis=2)
        self.cases, self.unbalanced = case_scores.cases_by_stratum(fraction), fraction < 0.5
        genes = [_draw_gene(given, rng) for _ in range(GENES)]
        # Arrays of (genes, variants, ...), in which the conditioning variants follow the gene's.
        summaries = [
            case_scores.Summary(vstack([gene, csr_array(self.given)]).tocsr(), self.cases)
            for gene in genes
        ]
        self.v = np.array([each.v_by_study for each in summaries])
        counts = zip(*(vars(each.carriers).values() for each in summaries), strict=True)
        self.carriers = Carriers(*map(np.array, counts))
        self.mac = self.carriers.alleles[:, :SIZE].sum(axis=2)
        self.rare = vstack(genes).tocsc()
        self.burdens = np.array([gene.sum(axis=0) for gene in genes])

    def verdicts(self, odds_ratio: float, rng: np.random.Generator) -> Floats:
        """(hits of each test, squared distance, share noted; plain and refitted; traits)."""
        log_odds = np.log(odds_ratio) * self.given.sum(axis=0)
        y = case_scores.affected_cases(self.cases, log_odds, BATCH, rng).toarray()
        studies = study_slices([LEVELS * STRATUM] * STUDIES)
        fits = [self._conditioned(study, own, y[:, own]) for study, own in enumerate(studies)]
        regressions = [_regression(y[:, s], self.given[:, s], self.burdens[:, s]) for s in studies]
        score, variance = np.sum(regressions, axis=0)
        refits, found = dict(enumerate(refit for _, refit in fits)), []
        for stack in self._pooled([rest for rest, _ in fits], refits):
            z = stack.u.sum(axis=1) / np.sqrt(stack.v.sum(axis=(1, 2)))
            squares = (z.reshape(BATCH, GENES) - score / np.sqrt(variance)) ** 2
            hits = (each.reshape(BATCH, -1).sum(axis=1) for each in self._hits(stack))
            noted = in_doubt(refits, variances(stack.v)).reshape(BATCH, GENES)
            found.append([*hits, squares.mean(axis=1), noted.mean(axis=1)])
        return np.swapaxes(found, 0, 1)

    def _conditioned(self, study: int, own: slice, y: Floats) -> tuple[Projection, Refit]:
        """A group for each trait and gene, from what the study would share."""
        trait, gene = np.divmod(np.arange(BATCH * GENES), GENES)
        residuals = y - np.repeat(self.cases / STRATUM, STRATUM)[own]
        u = (residuals @ self.rare[:, own].T).reshape(-1, SIZE)
        given_u, v = residuals @ self.given[:, own].T, self.v[gene, study]
        members, given = slice(SIZE), slice(SIZE, None)
        rest = project(
            u, v[:, members, members], given_u[trait], v[:, given, given], v[:, members, given]
        )

        def variants(genes: np.ndarray, which: slice) -> Variants:
            c = self.carriers[genes, which, study]
            return Variants(c.alleles / (2 * c.people), c.people, c.risk, c.variance)

        first, tested = np.zeros(BATCH, int), variants(gene, members)
        model = RiskModel.fit(variants(first, given), given_u, v[first, given, given])
        r, _ = to_correlation(self.v[:, study])
        return rest, model[trait].refit(
            tested, r[gene, members, given], saddlepoint=self.unbalanced
        )

    def _pooled(self, rests: list[Projection], refits: dict[int, Refit]) -> tuple[Stack, Stack]:
        """The plain projection, and the refitted one."""
        gene = np.arange(BATCH * GENES) % GENES
        mac, carriers = self.mac[gene], self.carriers[gene, :SIZE] if self.unbalanced else None
        u, v = sum(rest.u for rest in rests), sum(rest.v for rest in rests)
        plain = Stack(u, v, mac / (2 * PEOPLE), mac, carriers)
        applied = [refits[study].applied(rest.u, rest.v) for study, rest in enumerate(rests)]
        u, v = map(sum, zip(*applied, strict=True))
        return plain, replace(plain, u=u, v=v, carriers=carriers and refitted(carriers, refits))

    def _hits(self, stack: Stack) -> list[np.ndarray]:
        """As `--spa auto` tests them."""
        z = variant_z(stack.u, variances(stack.v) * (stack.mac >= SINGLE_FROM), stack.carriers)
        tuning = Tuning(collapse_mac=COLLAPSE_MAC * self.unbalanced)
        weights = frequency_weights("beta", stack.maf)
        kernel, q = scaled(stack.v, weights), ((weights * stack.u) ** 2).sum(axis=1)
        mean, sd = variances(kernel).sum(axis=1), np.sqrt(2 * (kernel**2).sum(axis=(1, 2)))
        skat, passed = np.zeros(len(q), bool), np.flatnonzero(q > mean + SCREEN * sd)
        if passed.size:
            skat[passed] = Method("skat", tuning).log_p(stack.subset(passed)) < np.log(ALPHA)
        burden = Method("burden", tuning).log_p(stack) < np.log(ALPHA)
        return [np.abs(z) > -ndtri(ALPHA / 2), burden, skat]


def _regression(y: Floats, given: np.ndarray, burdens: Floats) -> tuple[Floats, Floats]:
    """(traits, genes): a study's scores of the burdens, and their variances, from its people.

    The null model has the covariate and the conditioning variants. People alike in those form a
    cell, which is only for speed.
    """
    level = np.arange(y.shape[1]) // STRATUM
    kinds = np.ravel_multi_index([level, *given], [LEVELS, *[3] * len(given)])
    _, first, cell = np.unique(kinds, return_index=True, return_inverse=True)
    x = np.column_stack([np.eye(LEVELS)[level[first]], given.T[first]])
    cells = np.eye(len(x))[cell]
    people, cases, sums = cells.sum(axis=0), y @ cells, burdens @ cells
    beta = np.zeros((len(y), x.shape[1]))
    beta[:, :LEVELS] = logit(y.mean())
    for _ in range(15):
        mu = expit(beta @ x.T)
        weight = mu * (1 - mu)
        inverse = np.linalg.inv(x.T * (people * weight)[:, None, :] @ x)
        beta += (inverse @ ((cases - people * mu) @ x)[:, :, None])[:, :, 0].clip(-1, 1)
    between = sums * weight[:, None, :] @ x
    variance = weight @ (burdens**2 @ cells).T - (between @ inverse * between).sum(axis=2)
    return y @ burdens.T - mu @ sums.T, variance
