"""A simulated consortium that keeps its individuals, to check a warehouse against them."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from rvwarehouse import Warehouse
from rvwarehouse.formats.raremetal.writer import Phenotypes
from rvwarehouse.study.files import write_study
from rvwarehouse.study.genotypes import MISSING, Genotypes

SIZES = {"A": 500, "B": 400, "C": 300}
TRAITS = ("HDL", "LDL")


@dataclass(frozen=True)
class Cohort:
    """One study's people, and how it writes and loads its files."""

    name: str
    calls: dict  # variant -> each person's ALT count, or MISSING
    traits: dict  # trait -> each person's value
    absent: str = "unknown"
    window: int = 1_000_000
    swapped: frozenset = frozenset()  # variants written with REF and ALT exchanged
    shares_covariances: bool = True

    @property
    def n(self):
        return len(next(iter(self.traits.values())))

    def write(self, folder, trait):
        """The score and covariance files. Variants at one position keep their order in `calls`."""
        alleles, calls = [], []
        for variant in sorted(self.calls, key=locus):
            (ref, alt), g = variant.split(":")[2:], self.calls[variant]
            if variant in self.swapped:
                ref, alt, g = alt, ref, np.where(g == MISSING, MISSING, 2 - g)
            alleles.append((*locus(variant), ref, alt))
            calls.append(g)
        sites = pl.DataFrame(alleles, ["chrom", "pos", "ref", "alt"], orient="row")
        genotypes = Genotypes.from_calls(sites, np.array(calls, np.int8))
        y = self.traits[trait]
        return write_study(folder / self.name, trait, genotypes, Phenotypes(y, y), self.window)


@dataclass(frozen=True)
class Consortium:
    cohorts: list
    genes: dict  # gene -> its variants, all of them missense

    def changed(self, *names, **fields):
        """The same people, with other `Cohort` fields in the studies named, or in all."""
        cohorts = [
            replace(c, **fields) if c.name in names or not names else c for c in self.cohorts
        ]
        return replace(self, cohorts=cohorts)

    def load(self, folder):
        """Write every study's files in `folder`, and load them into a warehouse there."""
        folder.mkdir(exist_ok=True)
        studies = []
        for cohort in self.cohorts:
            for trait in cohort.traits:
                score, cov = cohort.write(folder, trait)
                if not cohort.shares_covariances:
                    cov.unlink()
                studies.append((cohort.name, trait, score.name, cohort.absent))
        genes = [(v, gene, "missense_variant") for gene in self.genes for v in self.genes[gene]]
        _write_table(folder / "studies.tsv", ["study", "trait", "score", "absent"], studies)
        _write_table(folder / "genes.tsv", ["variant", "gene", "consequence"], genes)
        warehouse = Warehouse(folder / "warehouse.duckdb")
        warehouse.ingest(manifest=folder / "studies.tsv")
        warehouse.annotate(folder / "genes.tsv")
        return warehouse


def locus(variant):
    chrom, pos = variant.split(":")[:2]
    return chrom, int(pos)


def simulate(seed=0, traits=TRAITS):
    """Three studies, each with its own trait mean and variance, and a gene for each difficulty."""
    rng = np.random.default_rng(seed)
    n = sum(SIZES.values())
    ends = np.cumsum(list(SIZES.values()))
    people = {name: slice(end - SIZES[name], end) for name, end in zip(SIZES, ends, strict=True)}
    calls, genes = {}, {}

    def add(gene, chrom, start, frequencies):
        founders = rng.random((2, n))  # shared by the gene's variants, which puts them in LD
        genes[gene] = [f"{chrom}:{start + 100 * i}:A:G" for i in range(len(frequencies))]
        for variant, frequency in zip(genes[gene], frequencies, strict=True):
            draws = np.where(rng.random((2, n)) < 0.3, founders, rng.random((2, n)))
            calls[variant] = (draws < frequency).sum(axis=0)
        return genes[gene]

    causal = add("PLAIN", 1, 1000, [0.002, 0.02, 0.004, 0.3, 0.006, 0.03, 0.003, 0.015])
    add("MAJOR", 1, 5000, [0.004, 0.994, 0.02, 0.97])
    add("SOLO", 1, 9000, [0.005])
    first, *copies = add("TWINS", 2, 1000, [0.02] * 3)
    calls.update({variant: calls[first].copy() for variant in copies})
    patchy = add("PATCHY", 2, 5000, [0.006, 0.02, 0.03, 0.005, 0.0])
    failing = add("FAILING", 2, 9000, [0.005, 0.02, 0.01, 0.03, 0.02])
    add("COMMON", 3, 1000, [0.2, 0.4])
    genes["TRIPLE"] = ["3:5000:A:C", "3:5000:A:G", "3:5000:AT:A", "3:5100:C:T"]
    calls.update({variant: rng.binomial(2, 0.02, n) for variant in genes["TRIPLE"]})

    effect = 0.3 * sum(calls[variant] for variant in causal if calls[variant].mean() < 0.1)
    values = {trait: effect + rng.normal(size=n) for trait in traits}
    calls[failing[0]][::50] = MISSING  # few enough to pass
    calls[failing[1]][people["A"]][::10] = MISSING
    calls[failing[2]][people["B"]][:12] = 2  # out of Hardy-Weinberg equilibrium
    calls[failing[4]][::5] = MISSING
    calls[patchy[3]][people["A"]] = 0
    lacking = {"A": [], "B": [patchy[1]], "C": patchy[:2]}
    cohorts = [
        Cohort(
            name,
            {v: g[own] for v, g in calls.items() if v not in lacking[name]},
            {trait: 5 * k + (1 + k) * y[own] for trait, y in values.items()},
        )
        for k, (name, own) in enumerate(people.items())
    ]
    return Consortium(cohorts, genes)


def _write_table(path, header, rows):
    pl.DataFrame(rows, header, orient="row").write_csv(path, separator="\t")
