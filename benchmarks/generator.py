"""Simulated consortia, from genotypes with shared haplotypes and mean-imputed missing calls."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from numpy.random import Generator
from scipy import sparse, special

from benchmarks.workloads import TRAIT, compress
from rvwarehouse.arrays import Floats

CHROMOSOME_GENES = 735
CONSEQUENCE_SHARES = {"missense_variant": 0.74, "synonymous_variant": 0.2, "stop_gained": 0.06}
CAUSAL_GENES, LINKED_VARIANTS, SHARED_HAPLOTYPES, MISSING_CALLS = 0.01, 0.2, 0.8, 0.005
BAND_ROWS = 256
PROGRAM = "##ProgramName=RareMetalWorker\n##Version=4.14.0\n"


@dataclass(frozen=True)
class Shape:
    people: tuple[int, ...]
    genes: int
    median_variants: int
    common_share: float
    rarity: int  # the higher, the more of the rare variants are singletons
    window: int


ARRAY = Shape((4924, 2938, 2031, 2070, 1299, 2659, 2778), 16_153, 8, 0.25, 1, 1_000_000)
EXOME = Shape((50_000, 30_000, 20_000), 200, 220, 0.02, 3, 100_000)


def generate(shape: Shape, folder: Path) -> None:
    """A folder that already holds this shape is left as it is."""
    stamp = folder / "shape.txt"
    if stamp.exists() and stamp.read_text() == repr(shape):
        return
    folder.mkdir(parents=True, exist_ok=True)
    stamp.unlink(missing_ok=True)
    rng = np.random.default_rng(1)
    chromosomes = [_sites(rng, shape, first) for first in range(0, shape.genes, CHROMOSOME_GENES)]
    studies = [f"S{number + 1}" for number in range(len(shape.people))]
    for study, n in zip(studies, shape.people, strict=True):
        _write_study(rng, folder / study, n, chromosomes, shape.window)
    (folder / "summaryfiles").write_text("".join(f"{name}.score.txt.gz\n" for name in studies))
    (folder / "covfiles").write_text("".join(f"{name}.cov.txt.gz\n" for name in studies))
    sites = pl.concat(chromosomes).drop("af", "effect")
    sites.write_csv(folder / "annotations.tsv", separator="\t")
    groups: dict[str, list[str]] = {}
    for *parts, gene, consequence in sites.iter_rows():
        if consequence != "synonymous_variant":
            groups.setdefault(gene, [gene]).append(":".join(map(str, parts)))
    (folder / "group.file").write_text("".join("\t".join(row) + "\n" for row in groups.values()))
    stamp.write_text(repr(shape))


def _sites(rng: Generator, shape: Shape, first_gene: int) -> pl.DataFrame:
    genes, start = [], 100_000
    for number in range(first_gene, min(first_gene + CHROMOSOME_GENES, shape.genes)):
        size = int(np.clip(shape.median_variants * rng.lognormal(0, 0.8), 1, 4000))
        length = max(int(25_000 * rng.lognormal(0, 0.9)), 20 * size)
        positions = start + np.sort(rng.choice(length, size, replace=False))
        genes.append((f"G{number + 1}", positions.tolist(), rng.random() < CAUSAL_GENES))
        start += length + int(25_000 * rng.lognormal(0, 1.6))
    sites = pl.DataFrame(genes, ["gene", "pos", "causal"], orient="row").explode("pos")
    count, rarest = len(sites), 0.35 / sum(shape.people)
    common = rng.random(count) < shape.common_share
    log_rare = np.interp(rng.random(count) ** shape.rarity, [0, 1], np.log([rarest, 0.01]))
    alleles = rng.permuted(np.tile(list("ACGT"), (count, 1)), axis=1)
    names, shares = zip(*CONSEQUENCE_SHARES.items(), strict=True)
    return sites.select(
        chrom=pl.lit(first_gene // CHROMOSOME_GENES + 1),
        pos="pos",
        ref=pl.Series(alleles[:, 0]),
        alt=pl.Series(alleles[:, 1]),
        gene="gene",
        consequence=pl.Series(rng.choice(names, count, p=shares)),
        af=np.exp(np.where(common, rng.uniform(np.log(0.01), np.log(0.5), count), log_rare)),
        effect=sites["causal"].to_numpy() * ~common * rng.normal(0.4, 0.3, count),
    )


def _write_study(
    rng: Generator, prefix: Path, n: int, chromosomes: list[pl.DataFrame], window: int
) -> None:
    score_path, cov_path = Path(f"{prefix}.score.txt"), Path(f"{prefix}.cov.txt")
    with score_path.open("w") as scores, cov_path.open("w") as covariances:
        scores.write(_score_header(n))
        covariances.write(f"{PROGRAM}#CHROM\tCURRENT_POS\tMARKERS_IN_WINDOW\tCOV_MATRICES\n")
        for sites in chromosomes:
            table, imputed = _score_table(rng, sites, n)
            scores.write(_text(table))
            seen = np.flatnonzero(table["ac"].to_numpy())
            covariances.writelines(_covariance_text(sites[seen], imputed[:, seen], window))
    compress(score_path)
    compress(cov_path)


def _events(rng: Generator, slots: int, rates: Floats, linked: float = 0) -> sparse.csc_array:
    """Ones at each column's rate. A linked column takes most of its rows from the one before."""
    counts = rng.poisson(-slots * np.log1p(-rates))  # more than the rate, as some draws coincide
    starts = np.concatenate([[0], counts.cumsum()])
    rows = rng.integers(slots, size=starts[-1])
    for column in 1 + np.flatnonzero(rng.random(len(rates) - 1) < linked):
        shared = min(round(SHARED_HAPLOTYPES * counts[column]), counts[column - 1])
        rows[starts[column] :][:shared] = rows[starts[column - 1] :][:shared]
    events = sparse.csc_array((np.ones(len(rows)), rows, starts), shape=(slots, len(rates)))
    events.sum_duplicates()
    events.data[:] = 1
    return events


def _score_table(
    rng: Generator, sites: pl.DataFrame, n: int
) -> tuple[pl.DataFrame, sparse.csc_array]:
    local_af = (sites["af"].to_numpy() * rng.lognormal(-0.045, 0.3, len(sites))).clip(max=0.6)
    haplotypes = _events(rng, 2 * n, local_af, LINKED_VARIANTS)
    genotypes = haplotypes[:n] + haplotypes[n:]
    trait = genotypes @ sites["effect"].to_numpy() + rng.normal(size=n)
    missing = _events(rng, n, rng.exponential(MISSING_CALLS, len(sites)).clip(max=0.03))
    called = genotypes - genotypes * missing
    calls, ac = n - missing.sum(axis=0), called.sum(axis=0)
    squares = (called * called).sum(axis=0)
    imputed = sparse.csc_array(called + missing * (ac / calls))
    u = (trait - trait.mean()) / trait.std() @ imputed
    sd = np.sqrt(np.where(ac > 0, squares - ac**2 / calls, np.nan))
    homozygotes, af = (squares - ac) / 2, ac / calls / 2
    table = sites.select("chrom", "pos", "ref", "alt").with_columns(
        n=n,
        founder_af=af,
        af=af,
        ac=ac.astype(int),
        call_rate=calls / n,
        hwe_p=1,
        n_ref=(calls - ac + homozygotes).astype(int),
        n_het=(ac - 2 * homozygotes).astype(int),
        n_alt=homozygotes.astype(int),
        u=np.where(ac > 0, u, np.nan),
        sd=sd,
        beta=u / sd**2,
        p=special.chdtrc(1, (u / sd) ** 2).clip(min=1e-300),
    )
    return table.with_columns(pl.col(pl.Float64).fill_nan(None).round_sig_figs(6)), imputed


def _covariance_text(sites: pl.DataFrame, imputed: sparse.csc_array, window: int) -> Iterator[str]:
    n, pos, means = imputed.shape[0], sites["pos"].to_numpy(), imputed.mean(axis=0)
    for first in range(0, len(pos), BAND_ROWS):
        here = pos[first : first + BAND_ROWS, None]
        reach = slice(first, np.searchsorted(pos, here.max() + window, "right"))
        band = imputed[:, reach]
        if band.nnz > 0.03 * n * band.shape[1]:
            dense = band.astype(np.float32).toarray()
            products = (dense[:, : len(here)].T @ dense).astype(float)
        else:
            products = (band[:, : len(here)].T @ band).toarray()
        row, column = np.nonzero((pos[reach] >= here) & (pos[reach] <= here + window))
        values = products[row, column] / n - means[reach][row] * means[reach][column]
        pairs = pl.DataFrame({"pos": here[row, 0], "to": pos[reach][column], "value": values})
        rows = (
            pairs.with_columns(pl.col("value").round_sig_figs(6).cast(pl.Float32))
            .group_by(pl.lit(sites["chrom"][0]), "pos", maintain_order=True)
            .agg(pl.col("to", "value").cast(pl.String).str.join(",") + ",")
        )
        yield _text(rows)


def _text(table: pl.DataFrame) -> str:
    return table.write_csv(separator="\t", include_header=False, null_value="NA")


def _score_header(n: int) -> str:
    counts = ("Samples", "AnalyzedSamples", "Families", "AnalyzedFamilies", "Founders")
    standard_normal = "-4 -0.6745 0 0.6745 4 0 1"
    lines = [
        *(f"##{name}={n}" for name in counts),
        "##MakeResiduals=True",
        f"##AnalyzedFounders={n}",
        "##InverseNormal=ON",
        "##TraitSummaries min 25th median 75th max mean variance",
        f"##{TRAIT} {standard_normal}",
        f"##AnalyzedTrait {standard_normal}",
        "##Sigma_e2_Hat 1",
        "#CHROM POS REF ALT N_INFORMATIVE FOUNDER_AF ALL_AF INFORMATIVE_ALT_AC CALL_RATE"
        " HWE_PVALUE N_REF N_HET N_ALT U_STAT SQRT_V_STAT ALT_EFFSIZE PVALUE",
    ]
    return PROGRAM + "".join(line.replace(" ", "\t") + "\n" for line in lines)
