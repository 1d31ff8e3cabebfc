"""What burden, SKAT and VT cost on one very large gene, through a real warehouse."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from scipy import sparse

PEOPLE = {"S1": 50_000, "S2": 30_000, "S3": 20_000}
MOST_MEMORY_MB = 4000
SCORE_COLUMNS = (
    "#CHROM POS REF ALT N_INFORMATIVE FOUNDER_AF ALL_AF INFORMATIVE_ALT_AC CALL_RATE HWE_PVALUE "
    "N_REF N_HET N_ALT U_STAT SQRT_V_STAT ALT_EFFSIZE PVALUE"
)
PROGRAM = "##ProgramName=RareMetalWorker\n##Version=4.14.0\n"


def draw_genotypes(variants: int, seed: int = 1) -> sparse.csr_array:
    """(variants, people): half are singletons, and one in ten shares carriers with a neighbour."""
    random, everyone = np.random.default_rng(seed), sum(PEOPLE.values())
    counts = np.minimum(random.zipf(1.7, variants), everyone // 25)
    carriers = [random.choice(everyone, count, replace=False) for count in counts]
    for variant in range(10, variants, 10):
        shared = carriers[variant - 1]
        carriers[variant] = shared[: max(1, int(len(shared) * random.uniform(0.5, 1)))]
    starts = np.cumsum([0, *map(len, carriers)])
    entries = np.ones(starts[-1]), np.concatenate(carriers), starts
    return sparse.csr_array(entries, shape=(variants, everyone))


def write_study_files(folder: Path, variants: int) -> None:
    """Three studies of the gene BIG, with the lists `summaryfiles` and `covfiles`."""
    genotypes, positions = draw_genotypes(variants), 100_000 + 20 * np.arange(variants)
    random, first = np.random.default_rng(2), 0
    for study, people in PEOPLE.items():
        own, first = genotypes[:, first : first + people], first + people
        _write_scores(folder / f"{study}.score.txt", own, positions, random)
        varies = np.flatnonzero(own.sum(axis=1))
        _write_covariances(folder / f"{study}.cov.txt", own[varies], positions[varies])
    for name, kind in (("summaryfiles", "score"), ("covfiles", "cov")):
        (folder / name).write_text("".join(f"{folder / study}.{kind}.txt\n" for study in PEOPLE))
    sites = {"chrom": "1", "pos": positions, "ref": "A", "alt": "G"}
    pl.DataFrame(sites | {"gene": "BIG", "consequence": "missense_variant"}).write_csv(
        folder / "annotations.tsv", separator="\t"
    )


def _write_scores(
    path: Path, genotypes: sparse.csr_array, positions: np.ndarray, random: np.random.Generator
) -> None:
    """Missing calls give nearly every variant a frequency of its own."""
    people, counts = genotypes.shape[1], genotypes.sum(axis=1).astype(int)
    trait = random.standard_normal(people)
    scores, sds = genotypes @ (trait - trait.mean()), np.sqrt(counts - counts**2 / people)
    calls = people - random.integers(people // 50, size=len(counts))
    with path.open("w") as file:
        file.write(f"{PROGRAM}##Samples={people}\n##AnalyzedSamples={people}\n##Sigma_e2_Hat=1\n")
        file.write(SCORE_COLUMNS.replace(" ", "\t") + "\n")
        for pos, ac, called, u, sd in zip(positions, counts, calls, scores, sds, strict=True):
            af = f"{ac / called / 2:.6g}"
            test = (f"{u:.6g}", f"{sd:.6g}", f"{u / sd**2:.6g}", "NA") if ac else ("NA",) * 4
            site = 1, pos, "A", "G", people, af, af, ac, called / people, 1, called - ac, ac, 0
            print(*site, *test, sep="\t", file=file)


def _write_covariances(path: Path, genotypes: sparse.csr_array, positions: np.ndarray) -> None:
    people = genotypes.shape[1]
    mean, shared = genotypes.sum(axis=1) / people, genotypes @ genotypes.T / people
    names = list(map(str, positions))
    with path.open("w") as file:
        file.write(f"{PROGRAM}#CHROM\tCURRENT_POS\tMARKERS_IN_WINDOW\tCOV_MATRICES\n")
        for i, name in enumerate(names):
            row = shared[[i]].toarray()[0, i:] - mean[i] * mean[i:]
            values = pl.Series(row, dtype=pl.Float32).cast(pl.String).str.join(",").item()
            file.write(f"1\t{name}\t{','.join(names[i:])},\t{values},\n")


def run(label: str, folder: Path, *arguments: str) -> float:
    """Run one command on the folder's warehouse, print its cost, and give its peak megabytes."""
    process = subprocess.Popen([Path(sys.executable).with_name("rvw"), *arguments], cwd=folder)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, f"{label} failed"
    peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{label}: {usage.ru_utime + usage.ru_stime:.1f} CPU s, {peak:,.0f} MB", flush=True)
    return peak


def load(folder: Path) -> None:
    lists = "--summary-files", "summaryfiles", "--cov-files", "covfiles"
    run("ingest", folder, "ingest", *lists, "--trait", "T", "--db", "big.duckdb")
    run("annotate", folder, "annotate", "annotations.tsv", "--db", "big.duckdb")


def measure(folder: Path) -> float:
    """The peak megabytes of burden, SKAT and VT."""
    group = "--gene", "BIG", "--mask", "nonsynonymous", "--max-maf", "0.05"
    peak = run("test", folder, "test", *group, "--db", "big.duckdb", "--out", "results.parquet")
    rows = pl.read_parquet(folder / "results.parquet")
    print(rows["test", "n_variants", "p", "p_method"].write_csv(separator="\t"), end="")
    assert rows["p"].count() == 3
    return peak


def main(variants: int = 10_000) -> None:
    with tempfile.TemporaryDirectory() as name:
        write_study_files(Path(name), variants)
        load(Path(name))
        assert measure(Path(name)) < MOST_MEMORY_MB


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variants", type=int, default=10_000)
    main(parser.parse_args().variants)
